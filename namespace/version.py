"""The version. The source reads it here, since the package's own file lies above every folder."""

__version__ = "0.1.0"
