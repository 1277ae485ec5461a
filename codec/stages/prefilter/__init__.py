"""Stages that change a source picture before it is coded."""
