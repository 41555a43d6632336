"""One module for each file format. Each reads a `Picture` that can write itself back."""
