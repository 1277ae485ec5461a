"""The .smv container."""
