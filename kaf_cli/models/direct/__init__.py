"""Direct kernel regression: each step ahead is predicted straight from the cutoff."""
