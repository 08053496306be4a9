"""Training, evaluation, sweeps and reports. Import each from its module."""
