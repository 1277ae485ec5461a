"""The inner loops of the quality metrics."""
