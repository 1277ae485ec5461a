"""Entropy stages: arrays of integers to bytes and back."""
