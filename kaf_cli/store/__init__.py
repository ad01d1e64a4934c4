"""The model file, and the migration from each old format."""
