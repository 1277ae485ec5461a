"""Profiles: named choices of stages. Each is written as the user would write it with `--set`."""

from collections.abc import Mapping

PROFILES: Mapping[str, Mapping[str, object]] = {
    "default": {
        "prefilter": "temporal",
        "typing": "lookahead",
        "motion": "hierarchical",
        "coder": "block",
        "entropy": "arithmetic",
    },
    "semich": {
        "prefilter": "none",
        "typing": "residual",
        "motion": "spiral",
        "coder": "race",
        "entropy": "arithmetic",
    },
    "barannik": {
        "prefilter": "none",
        "typing": "fixed",
        "typing.m": 1,
        "motion": "zero",
        "coder": "dpcm",
        "entropy": "polyadic",
    },
    "lossless": {
        "prefilter": "none",
        "typing": "fixed",
        "typing.m": 1,
        "typing.references": 2,
        "motion": "hierarchical",
        "coder": "lossless",
        "entropy": "arithmetic",
    },
}

PRESET_STAGES: Mapping[tuple[str, str], Mapping[str, object]] = {("best", "block"): {"loopfilter": "cnn"}}
"""What a preset adds to any profile, by the preset and the coder."""
