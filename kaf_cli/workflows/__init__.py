"""Training, predicting and forecasting over a collection of series. It reports through callbacks."""
