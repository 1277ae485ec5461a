"""The tables that tools/train_block.py makes. They lie beside this file as text."""

from pathlib import Path

FOLDER = Path(__file__).parent


def numbers(name: str) -> list[str]:
    """The words of a table's file, without its comments."""
    lines = (FOLDER / name).read_text().splitlines()
    return [word for line in lines if not line.startswith("#") for word in line.split()]
