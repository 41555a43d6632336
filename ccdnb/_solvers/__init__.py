"""The methods, which yield iterates, and the driver that runs them."""
