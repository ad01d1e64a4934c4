"""Public holidays, and other dates that stand out."""
