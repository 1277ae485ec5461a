"""The stages of the pipeline: a protocol per kind, the registry, and the built-in stages."""
