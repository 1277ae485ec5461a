"""The parts of tools/arm.py."""
