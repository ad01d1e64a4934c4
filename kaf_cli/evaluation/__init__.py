"""Metrics, backtests, the paper's study and plots."""
