"""Compiled from ext/analysis."""
