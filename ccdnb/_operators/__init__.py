"""Linear operators: ours, and the adapters for those that users bring."""
