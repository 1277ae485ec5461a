"""A video codec with pluggable stages, and a harness that scores any codec by the GOST standards."""

__version__ = "1.0.0"
