"""Compiled from ext/block/kernel."""
