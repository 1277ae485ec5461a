"""Stages that choose picture types, references and the coding order."""
