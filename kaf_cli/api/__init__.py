"""The Python interfaces that need a heavy library: pandas frames and scikit-learn."""
