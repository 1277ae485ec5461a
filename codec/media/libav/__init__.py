"""Readers and writers that go through PyAV. They are imported on demand, since PyAV is slow to load."""
