"""The equations, on arrays. Nothing here knows of time, files or scaling."""
