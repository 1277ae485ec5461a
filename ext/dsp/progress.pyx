"""Holds the one variable of progress.pxd."""

tracer = NULL
