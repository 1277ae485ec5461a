"""The inner loops of the entropy stages."""
