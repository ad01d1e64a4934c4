"""The distribution of a forecast, from the errors that its model has made."""
