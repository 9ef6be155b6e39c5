"""The version, which the R package shares."""

__version__ = "1.1.0"
