"""Frames, their formats, and the files that hold them."""
