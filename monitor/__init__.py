"""Substation Monitor. The public Python API is `monitor.models`; everything else is internal."""

__version__ = "1.2.0"
