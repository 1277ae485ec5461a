"""What tools/golden.py makes its streams from, and how they are checked."""
