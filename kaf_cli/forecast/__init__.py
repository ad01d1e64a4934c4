"""What is done with models: measuring traits, choosing members, backtests and distributions."""
