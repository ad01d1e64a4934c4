"""Files to series, and predictions to files."""
