"""Arithmetic that knows nothing of what it is used for."""
