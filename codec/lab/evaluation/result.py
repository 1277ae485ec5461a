"""What the results of both standards can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from codec.lab.report import Page, write_csv, write_json
from codec.media.source import Path


class Result(ABC):
    """The `write_` methods replace a file that exists."""

    @abstractmethod
    def _totals(self) -> dict[str, Any]:
        """The JSON without its frames."""

    @abstractmethod
    def _rows(self) -> Iterator[dict[str, Any]]:
        """The frames of the JSON, made one at a time."""

    def to_dict(self) -> dict[str, Any]:
        """The content of the JSON file."""
        return {**self._totals(), "frames": list(self._rows())}

    @abstractmethod
    def summary(self, lang: str = "en") -> str:
        """The lines that the command prints."""

    @abstractmethod
    def page(self, lang: str = "en") -> Page:
        """The report. It needs the extra `lab`."""

    def write_json(self, path: Path) -> None:
        write_json(path, {**self._totals(), "frames": self._rows()})

    def write_csv(self, path: Path) -> None:
        """A row for each frame. A result without frames is written as names and values."""
        if first := next(self._rows(), None):
            write_csv(path, list(flattened(first)), (list(flattened(row).values()) for row in self._rows()))
        else:
            write_csv(path, ["name", "value"], flattened(self._totals()).items())

    def write_report(self, path: Path, lang: str = "en") -> None:
        self.page(lang).save(path)


def flattened(content: Any, prefix: str = "") -> dict[str, Any]:
    """Nested values under dotted names, such as psnr.lab; the items of a list count from 1."""
    if not isinstance(content, dict | list | tuple):
        return {prefix[:-1]: content}
    items = content.items() if isinstance(content, dict) else enumerate(content, 1)
    return {name: value for key, item in items for name, value in flattened(item, f"{prefix}{key}.").items()}
