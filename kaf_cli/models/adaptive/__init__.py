"""Adaptive filters as forecasters."""
