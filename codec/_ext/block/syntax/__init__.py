"""Compiled from ext/block/syntax."""
