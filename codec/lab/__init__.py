"""Experiments: peers, BD-rate, sweeps, a-priori models and reports."""
