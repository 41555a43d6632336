"""Rasters, through the optional packages rasterio and h5py."""
