"""What the results of both standards can do."""

from abc import ABC, abstractmethod
from typing import Any

from codec.lab.report import Page, write_csv, write_json
from codec.media.source import Path


class Result(ABC):
    """The `write_` methods replace a file that exists."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The content of the JSON file."""

    @abstractmethod
    def summary(self, lang: str = "en") -> str:
        """The lines that the command prints."""

    @abstractmethod
    def page(self, lang: str = "en") -> Page:
        """The report. It needs the extra `lab`."""

    def write_json(self, path: Path) -> None:
        write_json(path, self.to_dict())

    def write_csv(self, path: Path) -> None:
        """A row for each frame. A result without frames is written as names and values."""
        content = self.to_dict()
        if frames := content.get("frames"):
            write_csv(path, list(flattened(frames[0])), (list(flattened(row).values()) for row in frames))
        else:
            write_csv(path, ["name", "value"], flattened(content).items())

    def write_report(self, path: Path, lang: str = "en") -> None:
        self.page(lang).save(path)


def flattened(content: Any, prefix: str = "") -> dict[str, Any]:
    """Nested values under dotted names, such as psnr.lab; the items of a list count from 1."""
    if not isinstance(content, dict | list | tuple):
        return {prefix[:-1]: content}
    items = content.items() if isinstance(content, dict) else enumerate(content, 1)
    return {name: value for key, item in items for name, value in flattened(item, f"{prefix}{key}.").items()}
