"""Inputs that can be gone through more than once: first to guess a schema, and then to read by it."""
