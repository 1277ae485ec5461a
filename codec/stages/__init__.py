"""The stages of the pipeline. These names are all that a plug-in needs."""

from codec.stages.model import Block, Coded, Job, MotionField, Picture, Plan, Slot, Target, Trial
from codec.stages.options import option
from codec.stages.protocols import (
    Coder,
    Entropy,
    Motion,
    Postfilter,
    Prefilter,
    Rate,
    Setup,
    Stage,
    Symbols,
    Turn,
    Typing,
)
from codec.stages.registry import load_plugin, register

__all__ = [
    "Block",
    "Coded",
    "Coder",
    "Entropy",
    "Job",
    "Motion",
    "MotionField",
    "Picture",
    "Plan",
    "Postfilter",
    "Prefilter",
    "Rate",
    "Setup",
    "Slot",
    "Stage",
    "Symbols",
    "Target",
    "Trial",
    "Turn",
    "Typing",
    "load_plugin",
    "option",
    "register",
]
