"""A file as people really save it, as a typed table."""
