"""Predict time series with kernel adaptive filters."""

__version__ = "0.1.0"
