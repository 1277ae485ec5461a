"""Stages that choose each picture's quantiser."""
