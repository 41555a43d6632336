"""Users' tables and rasters, as observations."""
