"""Post-filters: what the viewer may do to a decoded picture."""
