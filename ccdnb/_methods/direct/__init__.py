"""Denoising, where A is the identity and its structure allows a faster method."""
