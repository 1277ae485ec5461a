"""The parts of tools/fuzz.py. Only `engine` needs atheris, so the tests can use the rest."""
