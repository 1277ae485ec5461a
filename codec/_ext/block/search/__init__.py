"""Compiled from ext/block/search."""
