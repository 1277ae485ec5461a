"""Running a command: its parser, its messages, its progress bar and its exit status."""

import argparse
import contextlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from types import FrameType
from typing import Any, NoReturn, Self

from codec import __version__
from codec.errors import CodecError, CodecWarning

FAILED = 1
BAD_USAGE = 2
INTERRUPTED = 128 + signal.SIGINT


class Parser(argparse.ArgumentParser):
    """A command's parser, with --version and one-line errors."""

    def __init__(self, command: str = "", description: str | None = None, **more: Any) -> None:
        script = os.path.basename(sys.argv[0]) == "semich"
        more.setdefault("prog", f"semich {command}" if script else f"python -m codec.{command}")
        more.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        more.setdefault("allow_abbrev", False)  # or a new flag could break a user's script
        super().__init__(description=description, **more)
        self.add_argument("--version", action="version", version=f"semich-codec {__version__}")

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_USAGE, f"error: {message} (see {self.prog} --help)\n")


def say(message: str) -> None:
    """Print one line on stderr, above the progress bar if there is one."""
    line = " ".join(message.splitlines())
    with contextlib.suppress(OSError):  # losing the terminal must not lose the work
        if "tqdm" in sys.modules and sys.stderr.isatty():
            sys.modules["tqdm"].tqdm.write(line, file=sys.stderr)
        else:
            print(line, file=sys.stderr, flush=True)


def progress(total: int | None = None, description: str = "", unit: str = "frame") -> Any:
    """A tqdm bar on stderr that shows only on a terminal, and vanishes when it is closed."""
    from tqdm import tqdm

    return tqdm(total=total, desc=description, unit=unit, leave=False, disable=None, dynamic_ncols=True)


def run(
    parser: argparse.ArgumentParser,
    work: Callable[[argparse.Namespace], int | None],
    argv: Sequence[str] | None = None,
) -> int:
    """Parse the arguments and do the work. Errors become one line; CODEC_DEBUG=1 keeps the traceback."""
    try:
        arguments = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show is no reason to fail
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", CodecWarning)
        warnings.showwarning = _warning_printer()
        try:
            status = work(arguments) or 0
            sys.stdout.flush()
            return status
        except BrokenPipeError:
            # The reader has seen enough. Python would complain when it flushes stdout at exit.
            with contextlib.suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 128 + signal.SIGPIPE
        except KeyboardInterrupt as error:
            say("; ".join(["interrupted", *getattr(error, "__notes__", ())]))
            return INTERRUPTED
        except Exception as error:
            if os.environ.get("CODEC_DEBUG"):
                raise
            say("; ".join([f"error: {_describe(error)}", *getattr(error, "__notes__", ())]))
            return FAILED


def _warning_printer() -> Callable[..., None]:
    seen = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            say(f"warning: {message}")

    return show


def _describe(error: Exception) -> str:
    if isinstance(error, ImportError) and (error.name or "").startswith("codec._ext"):
        return "the compiled extensions are not built: run `make build` in the checkout"
    if isinstance(error, ModuleNotFoundError):
        return f"{error}: run `make build` in the checkout and use .venv/bin/python, or pip install it"
    if isinstance(error, CodecError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"{type(error).__name__}: {error} (CODEC_DEBUG=1 shows where)"


class Interruption:
    """While active, a first Ctrl-C or SIGTERM only sets `requested`, so that the work can finish its file.

    A second one raises KeyboardInterrupt.
    """

    def __init__(self) -> None:
        self.requested = False
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._previous[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self.requested:
            raise KeyboardInterrupt
        self.requested = True
