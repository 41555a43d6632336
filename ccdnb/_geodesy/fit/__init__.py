"""From observations to sources."""
