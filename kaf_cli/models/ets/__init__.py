"""Exponential smoothing, and the regression that corrects it across the series of a file."""
