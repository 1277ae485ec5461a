"""Plans a sweep's runs, hands them to workers, and keeps each result as it comes."""

import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from codec.errors import CodecError, CodecWarning, SettingsError, require
from codec.lab.clips import ClipFile, Paths, clip_files
from codec.lab.cluster import PortableSettings, run_on_cluster
from codec.lab.report import Page
from codec.lab.sweep.folder import Folder, run_key
from codec.lab.sweep.grid import choices, settings_of
from codec.lab.sweep.report import build_report
from codec.lab.sweep.results import Results, Run
from codec.lab.sweep.trial import run_trial
from codec.lab.tasks import Outcome, Task, attempt, job_count, run_locally
from codec.pipeline.settings import Settings, thread_count


@dataclass(frozen=True)
class _Planned:
    run: Run
    clip: ClipFile
    fingerprint: str
    settings: Settings

    def task(self, threads: int, remote: bool, keep_stream: bool) -> Task:
        portable = PortableSettings.of(replace(self.settings, threads=self.settings.threads or threads))
        return partial(run_trial, self.clip, self.fingerprint if remote else None, portable, keep_stream)


def sweep(
    clips: Paths,
    grid: Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    settings: Settings | None = None,
    frames: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    keep_streams: bool = False,
    overwrite: bool = False,
    progress: Callable[[int, int], object] | None = None,
    **raw: Any,
) -> Results:
    """Encode each clip under each combination of the grid's values, on top of `settings`.

    `grid` maps fields of `Settings`, stages and stage options to lists of values. `output` is a folder for
    results.csv and report.html; runs that it already holds are not repeated. A run that fails is a warning
    and a row, not an exception. `raw` is `size`, `fps` and `pix_fmt`.
    """
    files = clip_files(clips, frames, **raw)
    results, planned = _plan(files, grid, settings or Settings())
    folder = None if output is None else Folder(output)
    if folder:
        Page.check_extra()
        require("scipy", "lab")
        folder.prepare([file.path for file in files], overwrite)
        results.resumed = sum(folder.restore(plan.run, keep_streams) for plan in planned)
    todo = [plan for plan in planned if plan.run.status == "pending"]
    jobs = min(job_count(jobs), len(todo)) or 1
    threads = 1 if scheduler else max(1, thread_count(None) // jobs)
    tasks = (plan.task(threads, bool(scheduler), keep_streams) for plan in todo)
    name, told = results.namer(), set()
    for run in results.failed:
        _warn(f"{run.clip} {name(run)}", f"failed: {run.error}")
    with closing(run_on_cluster(tasks, scheduler) if scheduler else run_locally(tasks, jobs)) as outcomes:
        for done, (place, outcome) in enumerate(outcomes, 1):
            run = todo[place].run
            _keep(run, outcome, results, folder)
            for notice in [f"failed: {run.error}"] if run.error else run.notices:
                if run.error or (run.clip, notice) not in told:
                    told.add((run.clip, notice))
                    _warn(f"{run.clip} {name(run)}", notice)
            if progress:
                progress(done, len(todo))
    if folder:
        folder.write_table(results)
        folder.write_bd_rates(results)
        build_report(results).save(folder.path / "report.html")
    return results


def _plan(files: list[ClipFile], grid: Mapping[str, Any], base: Settings) -> tuple[Results, list[_Planned]]:
    """Every run, and those of them that can start. If none can, that is an error."""
    results, planned = Results([]), []
    options = [(choice, attempt(partial(settings_of, choice, base))) for choice in choices(grid, base)]
    for file in files:
        source = attempt(partial(_examine, file))
        for choice, settings in options:
            run = Run(file.name, choice, error=settings.error or source.error)
            results.runs.append(run)
            if settings.value:
                run.settings = _columns(settings.value)
            if not run.error:
                run.key = run_key(source.value, settings.value)
                planned.append(_Planned(run, file, source.value, settings.value))
    if not planned:
        raise (SettingsError if options[0][1].error else CodecError)(results.runs[0].error)
    return results, planned


def _examine(file: ClipFile) -> str:
    file.open()
    return file.fingerprint()


def _columns(settings: Settings) -> dict[str, Any]:
    target = settings.target
    columns: dict[str, Any] = {"profile": settings.profile, "preset": settings.preset}
    if target.bitrate and target.buffer:
        bits = {"bitrate": round(target.bitrate), "buffer": round(target.buffer)}
        return {**columns, **bits, "buffer_seconds": round(target.buffer / target.bitrate, 6)}
    if settings.lossless or settings.gost_class:
        return columns
    return {**columns, "qp": int(target.qp) if target.qp == int(target.qp) else target.qp}


def _keep(run: Run, outcome: Outcome, results: Results, folder: Folder | None) -> None:
    run.error, run.notices = outcome.error, list(outcome.notices)
    if not run.error:
        run.figures, run.per_frame, stream = outcome.value
        if folder:
            folder.store(run, stream)
    if folder:
        folder.drop_summaries()
        folder.write_table(results)


def _warn(run: str, notice: str) -> None:
    warnings.warn(f"{run.strip()}: {notice}", CodecWarning, stacklevel=3)
