"""What past steps have shown of the misfit's curvature. `choice` says which kind suits a run."""
