"""A sweep's folder. Each finished run is a file in `runs`, named by everything that decides its result."""

import hashlib
import inspect
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import codec
from codec.errors import InputError
from codec.lab.clips import make_folder
from codec.lab.report import write_csv, write_json
from codec.lab.sweep.results import Results, Run
from codec.media.output import check_outputs, write_file
from codec.pipeline.settings import Settings
from codec.stages import registry

OUTPUTS = ("results.csv", "bd_rates.csv", "report.html")
_CODEC_PARTS = ("_ext", "media", "pipeline", "quality", "stages", "stream")


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._runs = self.path / "runs"
        self._index = self._runs / "sweep.json"

    def prepare(self, inputs: Iterable[str], overwrite: bool) -> None:
        """An earlier sweep's outputs are rewritten, as its runs stay; other files need `overwrite`."""
        make_folder(self.path)
        check_outputs(
            [self.path / name for name in OUTPUTS], inputs, overwrite=overwrite or self._index.exists()
        )
        self._runs.mkdir(exist_ok=True)

    def restore(self, run: Run, need_stream: bool = False) -> bool:
        """Fill in a run that is already finished. A damaged file counts as none."""
        file = self._runs / f"{run.key}.json"
        if run.key and (not need_stream or file.with_suffix(".smv").exists()):
            with suppress(OSError, ValueError, KeyError, TypeError):
                saved = json.loads(file.read_bytes())
                run.figures, run.per_frame, run.notices = (
                    saved["figures"],
                    saved["per_frame"],
                    saved["notices"],
                )
        return bool(run.figures)

    def store(self, run: Run, stream: bytes) -> None:
        if stream:
            write_file(self._runs / f"{run.key}.smv", stream)
        write_json(self._runs / f"{run.key}.json", run)

    def write_table(self, results: Results) -> None:
        write_json(self._index, [replace(run, figures={}, per_frame={}) for run in results.runs])
        if rows := results.rows:
            write_csv(self.path / "results.csv", list(rows[0]), [list(row.values()) for row in rows])
        else:
            (self.path / "results.csv").unlink(missing_ok=True)

    def drop_summaries(self) -> None:
        """Those of an earlier sweep must not stand beside this one's table."""
        for name in ("bd_rates.csv", "report.html"):
            (self.path / name).unlink(missing_ok=True)

    def write_bd_rates(self, results: Results) -> None:
        anchor = results.curve_names[0]
        rows = [
            (clip, name, anchor, "n/a" if rate.percent is None else round(rate.percent, 4), rate.reason)
            for name, rates in results.bd_rates().items()
            for clip, rate in rates.items()
        ]
        write_csv(self.path / "bd_rates.csv", ("clip", "curve", "anchor", "bd_rate", "reason"), rows)

    def read(self) -> Results:
        try:
            runs = [Run(**run) for run in json.loads(self._index.read_bytes())]
        except (OSError, ValueError, TypeError):
            raise InputError(f"{self.path} does not hold the results of a sweep") from None
        return Results(runs, sum(self.restore(run) for run in runs))


def load(folder: str | os.PathLike[str]) -> Results:
    """The results of the latest sweep into a folder, as far as it went."""
    return Folder(folder).read()


def run_key(clip_fingerprint: str, settings: Settings) -> str:
    """Changes with the clip's bytes, the settings, the plug-ins' text and the codec's own code."""
    stages = settings.stages()
    plain = replace(settings, threads=None, plugins=(), options={})
    chosen = [(kind, name, sorted(map(str, options.items()))) for kind, (name, options) in stages.items()]
    digest = hashlib.sha256(f"{clip_fingerprint} {plain!r} {chosen} {_code_digest()}".encode())
    for plugin in settings.plugins:
        digest.update(Path(plugin).read_bytes())
    for kind, (name, _) in stages.items():
        if not (entry := registry.lookup(kind, name)).built_in:
            with suppress(OSError, TypeError):  # a class typed at a prompt has no source
                digest.update(Path(inspect.getfile(entry.stage)).read_bytes())
    return digest.hexdigest()[:16]


@cache
def _code_digest() -> str:
    digest = hashlib.sha256()
    for part in _CODEC_PARTS:
        for path in sorted(Path(codec.__file__).with_name(part).rglob("*")):
            if path.suffix in (".py", ".so", ".pyd"):
                digest.update(path.read_bytes())
    return digest.hexdigest()
