"""Stages that find how blocks moved."""
