"""Total-variation denoising of images, and their files."""
