"""An inversion as files, a picture and text."""
