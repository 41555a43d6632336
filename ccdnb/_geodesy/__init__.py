"""InSAR and GNSS tables, and their inversion for sources of deformation."""
