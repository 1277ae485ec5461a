"""The process under the sanitisers. It takes a target, inputs and, to fuzz, CPU seconds and flags."""

import contextlib
import itertools
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import atheris

if TYPE_CHECKING:
    from fuzzlib.targets import Target

SEEDS = 48


def replay(target: "Target", inputs: Path) -> None:
    for path in sorted(inputs.iterdir()) if inputs.is_dir() else [inputs]:
        print(target.run(path.read_bytes()), path)


def fuzz(target: "Target", corpus: Path, seconds: float, flags: list[str]) -> None:
    if not any(corpus.glob("seed-*")):
        for number, seed in enumerate(list(itertools.islice(target.seeds(), SEEDS))):
            (corpus / f"seed-{number}").write_bytes(seed)
    atheris.Setup([sys.argv[0], str(corpus), *flags], _for_cpu_time(target, seconds))
    atheris.Fuzz()


def _for_cpu_time(target: "Target", seconds: float) -> Callable[[bytes], None]:
    """libFuzzer's own limit is in wall-clock time, which says little on a busy machine."""
    start, executions = time.process_time(), itertools.count(1)

    def run(data: bytes) -> None:
        target.run(data)
        count, spent = next(executions), time.process_time() - start
        if spent >= seconds:
            print(count, spent, flush=True)
            os._exit(0)

    return run


def main(name: str, inputs: str, seconds: str = "", *flags: str) -> None:
    with contextlib.ExitStack() as stack:
        with atheris.instrument_imports(include=["codec"]) if seconds else contextlib.nullcontext():
            from fuzzlib.targets import TARGETS, prepared

            stack.enter_context(prepared())  # this imports the stages
        if seconds:
            fuzz(TARGETS[name], Path(inputs), float(seconds), list(flags))
        else:
            replay(TARGETS[name], Path(inputs))


if __name__ == "__main__":
    main(*sys.argv[1:])
