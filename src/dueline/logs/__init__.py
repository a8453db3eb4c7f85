"""An operator's task log as per-epoch counts."""
