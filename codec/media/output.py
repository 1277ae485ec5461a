"""Writing files so that a failed run loses nothing."""

import contextlib
import io
import itertools
import os
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from typing import Any, Self

from codec.errors import InputError
from codec.media.numbering import Numbering
from codec.media.source import STANDARD_STREAM, Path

_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


class Output:
    """An unbuffered binary output: whatever `write` accepted survives the death of the process.

    A new file is written in place. An existing one stays untouched until `commit`, while the new bytes go
    to NAME.partial.EXT beside it. Pipes, devices and "-" (standard output) are written directly.
    Leaving a `with` block commits, or abandons on an exception; what was written is then kept only
    with `keep_partial`, and a note on the exception says where.
    """

    def __init__(self, path: Path, *, keep_partial: bool = True) -> None:
        self.label = "standard output" if os.fspath(path) == STANDARD_STREAM else os.fspath(path)
        self.size = 0
        """Bytes written so far."""
        self._keep_partial = keep_partial
        self._written: str | None = None
        self._replaces: str | None = None
        try:
            self._file = self._open(os.fspath(path))
        except OSError as error:
            raise InputError(f"cannot write {self.label}: {error.strerror}") from error

    def _open(self, path: str) -> io.FileIO:
        if path == STANDARD_STREAM:
            sys.stdout.flush()
            return io.FileIO(sys.stdout.fileno(), "w", closefd=False)
        if _is_stream(path) or os.path.isdir(path) or path.endswith(os.sep):
            return io.FileIO(path, "a")
        target = os.path.realpath(path)
        if not os.path.exists(target):
            self._written = target
            return io.FileIO(target, "x")
        os.close(os.open(target, os.O_WRONLY))  # a rename would override write protection
        self._replaces = target
        stem, extension = os.path.splitext(target)
        names = (f"{stem}.partial{number or ''}{extension}" for number in itertools.count())
        self._written = next(name for name in names if not os.path.lexists(name))
        file = io.FileIO(self._written, "x")
        with contextlib.suppress(OSError):  # not every file system has modes
            shutil.copymode(target, self._written)
        return file

    def write(self, data: Any) -> int:
        """Write all of a contiguous buffer."""
        view = memoryview(data).cast("B")
        done = 0
        try:
            while done < len(view):
                done += self._file.write(view[done:]) or 0
        except OSError as error:
            error.filename = self.label
            raise
        finally:
            self.size += done
        return done

    def flush(self) -> None:
        """Nothing is held back; this lets an Output stand in for a file object."""

    def sync(self) -> None:
        """Push what was written to the disk, so that it outlives a power cut."""
        if self._written:
            os.fsync(self._file.fileno())

    def seekable(self) -> bool:
        return self._written is not None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def tell(self) -> int:
        return self._file.tell() if self._written else self.size

    def finish(self) -> None:
        """Stop writing, without yet replacing an existing file."""
        if self._replaces and not self._file.closed:
            self.sync()
        self._file.close()

    def commit(self) -> None:
        """Put the finished file in its place."""
        self.finish()
        if self._written and self._replaces:
            os.replace(self._written, self._replaces)
        self._written = None

    def abandon(self, error: BaseException | None = None) -> None:
        """Give up, leaving any earlier file as it was."""
        with contextlib.suppress(OSError):
            self._file.close()
        written, self._written = self._written, None
        if written and not (self._keep_partial and self.size):
            with contextlib.suppress(OSError):
                os.remove(written)
        elif written and error:
            error.add_note(f"what was written is in {written if self._replaces else self.label}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if error is None:
            self.commit()
        else:
            self.abandon(error)


def write_file(path: Path, content: str | bytes) -> None:
    """Write a whole file, or leave what was there. Text is written as UTF-8."""
    with Output(path, keep_partial=False) as output:
        output.write(content.encode(errors="replace") if isinstance(content, str) else content)


def check_outputs(
    outputs: Iterable[Path | None], inputs: Iterable[Path | None] = (), *, overwrite: bool = False
) -> None:
    """Refuse outputs that are an input, are each other, cannot be made, or exist without `overwrite`.

    Files are compared by identity, so links and redirections do not hide a clash. None is skipped.
    """
    read = {_identity(file, 0) for path in inputs if path is not None for file in _files(path)} - {None}
    taken = set()
    for path in (os.fspath(path) for path in outputs if path is not None):
        if not path:
            raise InputError("the name of an output is empty")
        place = path if path == STANDARD_STREAM else _identity(path, 1) or os.path.realpath(path)
        if place in taken and place != os.devnull:
            raise InputError(f"two outputs go to the same place: {path}")
        taken.add(place)
        if path != STANDARD_STREAM and os.path.isdir(path):
            raise InputError(f"cannot write {path}: it is a directory")
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise InputError(f"cannot write {path}: there is no directory {os.path.dirname(path)}")
        for file in _files(path):
            if _identity(file, 1) in read:
                raise InputError(f"the output {file} is also an input: choose another name")
            if not overwrite and not _is_stream(file) and os.path.exists(file):
                raise InputError(f"{file} exists: pass -y to replace it")


def _is_stream(path: str) -> bool:
    if path == STANDARD_STREAM or path.startswith(_DESCRIPTORS):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _files(path: Path) -> Iterator[str]:
    if numbering := Numbering.of(path):
        yield from map(numbering.path, numbering.existing())
    else:
        yield os.fspath(path)


def _identity(path: str, descriptor: int) -> tuple[int, int] | None:
    """What tells a stored file from all others; `descriptor` is the standard stream that "-" means."""
    try:
        status = os.stat(descriptor if path == STANDARD_STREAM else path)
    except OSError:
        return None
    stored = stat.S_ISREG(status.st_mode) or stat.S_ISBLK(status.st_mode)
    return (status.st_dev, status.st_ino) if stored else None
