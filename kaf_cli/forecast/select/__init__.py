"""Choosing the settings that the user left open, from the training data."""
