"""What the series of one file learn from each other."""
