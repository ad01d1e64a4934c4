"""A forecaster: lags, a filter or a blend of them, intervals, tuning and the model file."""
