"""What the look-ahead measures on source pictures, and the structure of the groups that it plans."""
