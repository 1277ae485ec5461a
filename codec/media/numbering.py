"""File names with a counter in them, such as frames/%04d.png."""

import os
import re
from dataclasses import dataclass

from codec.media.source import Path

_COUNTER = re.compile(r"%(0\d{1,2})?d")


@dataclass(frozen=True)
class Numbering:
    prefix: str
    digits: int
    suffix: str

    @staticmethod
    def of(path: Path) -> "Numbering | None":
        """The numbering that a path describes, or None if it names one file."""
        text = os.fspath(path)
        counter = _COUNTER.search(text, len(text) - len(os.path.basename(text)))
        if counter is None or os.path.lexists(text):
            return None
        return Numbering(text[: counter.start()], int(counter[1] or 1), text[counter.end() :])

    def path(self, number: int) -> str:
        return f"{self.prefix}{number:0{self.digits}d}{self.suffix}"

    def existing(self) -> list[int]:
        """The numbers of the files that are there, in order."""
        folder, stem = os.path.split(self.prefix)
        if not os.path.isdir(folder or "."):
            return []
        pattern = re.compile(f"{re.escape(stem)}([0-9]+){re.escape(self.suffix)}")
        counters = (found[1] for name in os.listdir(folder or ".") if (found := pattern.fullmatch(name)))
        return sorted(int(text) for text in counters if text == f"{int(text):0{self.digits}d}")
