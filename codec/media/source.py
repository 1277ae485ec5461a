"""An input whose first bytes can be looked at without losing them, be it a file or a pipe."""

import contextlib
import io
import os
import select
import stat
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, Self

from codec.errors import InputError

Path = str | os.PathLike[str]
STANDARD_STREAM = "-"

_POLL_SECONDS = 0.2
_stop: ContextVar[Callable[[], bool] | None] = ContextVar("stop", default=None)


@contextlib.contextmanager
def ending_pipes_when(stop: Callable[[], bool]) -> Iterator[None]:
    """Within this, an input pipe that has gone quiet counts as ended once `stop` returns true."""
    token = _stop.set(stop)
    try:
        yield
    finally:
        _stop.reset(token)


class _File(io.FileIO):
    def ready(self) -> bool:
        """Wait until a read will not block; false if the caller has given up waiting."""
        if (stop := _stop.get()) is None or os.name != "posix":
            return True
        while True:
            last_chance = stop()
            if select.select([self], [], [], _POLL_SECONDS)[0]:
                return True
            if last_chance:
                return False

    def some(self, count: int) -> bytes:
        return self.read(count) if self.ready() else b""


class Source:
    """A binary input. Formats are told by `peek`, so that a pipe reads exactly as a file does."""

    def __init__(self, path: Path) -> None:
        piped = os.fspath(path) == STANDARD_STREAM
        self.label = "standard input" if piped else os.fspath(path)
        """What messages call the input."""
        try:
            self._file = _File(sys.stdin.fileno(), closefd=False) if piped else _File(path)
        except OSError as error:
            raise InputError(f"cannot read {self.label}: {error.strerror}") from error
        if self._file.isatty():
            self._file.close()
            raise InputError(f"{self.label} is a terminal: pipe a clip in, or name a file")
        status = os.fstat(self._file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) and not self._file.tell() else None
        """The length in bytes, or None for a pipe."""
        self._ahead = b""

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, or fewer at the end, which stay to be read."""
        while len(self._ahead) < count and (more := self._file.some(max(count - len(self._ahead), 4096))):
            self._ahead += more
        return self._ahead[:count]

    def read(self, count: int = -1) -> bytes:
        """Up to `count` bytes: whatever a pipe has ready. Empty only at the end."""
        if count < 0:
            data, self._ahead = self._ahead + self._file.readall(), b""
        elif self._ahead:
            data, self._ahead = self._ahead[:count], self._ahead[count:]
        else:
            data = self._file.some(count)
        return data

    read1 = read

    def fill(self, buffer: Any) -> int:
        """Read until the buffer is full or the input ends, and return the number of bytes read."""
        view = memoryview(buffer).cast("B")
        done = min(len(view), len(self._ahead))
        view[:done], self._ahead = self._ahead[:done], self._ahead[done:]
        while done < len(view) and self._file.ready() and (count := self._file.readinto(view[done:])):
            done += count
        return done

    def readline(self, limit: int) -> bytes:
        """A line with its end; without one if the input ends or the limit is reached first."""
        while b"\n" not in self._ahead[:limit] and len(self._ahead) < limit:
            known = len(self._ahead)
            if len(self.peek(known + 1)) == known:
                break
        end = self._ahead.find(b"\n", 0, limit) + 1 or limit
        line, self._ahead = self._ahead[:end], self._ahead[end:]
        return line

    def seekable(self) -> bool:
        return self.size is not None

    def tell(self) -> int:
        return self._file.tell() - len(self._ahead)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = self._file.seek(offset - len(self._ahead) if whence == os.SEEK_CUR else offset, whence)
        self._ahead = b""
        return position

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
