"""What surrounds a method: the driver, the certificate, checkpoints and the result."""
