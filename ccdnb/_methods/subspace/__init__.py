"""The default method: its basis, its metric and its inner solves."""
