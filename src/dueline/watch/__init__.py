"""Following a live event stream: sources, saved state and metrics."""
