"""Compiled from ext/block."""
