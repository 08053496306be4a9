"""The paper's three kinds of maintenance against hidden wear: `policies`, and their `tuning`."""
