"""Stages that turn a picture into a payload and back."""
