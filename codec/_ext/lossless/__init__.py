"""The inner loops of the lossless coder."""
