"""The encoder and the decoder: the wiring between stages."""
