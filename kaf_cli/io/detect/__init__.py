"""Working out a file's schema."""
