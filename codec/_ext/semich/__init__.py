"""The inner loops of the stages that follow Semich's preprint."""
