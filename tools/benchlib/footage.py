"""The benchmark's clips, held in memory."""

import hashlib
import os
import pickle
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import codec.media
from codec.errors import CodecWarning, InputError
from codec.lab.clips import Clip, ClipFile, clip_files

QUICK_PIXELS = 352 * 288
QUICK_FRAMES = 33
_NOT_VIDEO = (".md", ".txt", ".json", ".csv")


def listed(paths: Sequence[Path], names: Sequence[str], frames: int | None) -> list[ClipFile]:
    """The clips in the folders and files, or those of them that `names` lists."""
    found = [file for path in paths for file in (_videos(path) if path.is_dir() else [path])]
    files = clip_files(found, frames)
    if unknown := set(names) - {file.name for file in files}:
        raise InputError(
            f"no clip is named {min(unknown)}; choose from {', '.join(file.name for file in files)}"
        )
    return [file for file in files if not names or file.name in names]


def load(
    paths: Sequence[Path], names: Sequence[str], frames: int | None, quick: bool, cache: Path | None
) -> list[Clip]:
    """The clips that `listed` gives, in memory."""
    clips = []
    for file in listed(paths, names, frames or (QUICK_FRAMES if quick else None)):
        try:
            clips.append(_held(file, cache))
        except InputError as error:
            if Path(file.path) in map(Path.absolute, paths) or names:
                raise
            warnings.warn(f"left out: {error}", CodecWarning, stacklevel=2)
    if not clips:
        raise InputError("there is no clip to measure")
    small = [clip for clip in clips if clip.format.width * clip.format.height <= QUICK_PIXELS]
    return small if quick and small and not names else clips


def _videos(folder: Path) -> list[Path]:
    files = (path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    return sorted(path for path in files if path.suffix.lower() not in _NOT_VIDEO)


def _held(file: ClipFile, cache: Path | None) -> Clip:
    """Decoding the sources can take longer than a quick run, so their frames are kept on disk."""
    if cache is None:
        return file.open().held()
    reader = max(path.stat().st_mtime for path in Path(codec.media.__file__).parent.rglob("*.py"))
    stamp = (file.fingerprint(), reader)
    kept = cache / hashlib.sha256(f"{file.path} {file.frames}".encode(errors="replace")).hexdigest()[:32]
    with suppress(OSError, EOFError, pickle.UnpicklingError), kept.open("rb") as stored:
        if pickle.load(stored) == stamp:
            format, frames = pickle.load(stored)
            return Clip(file.name, format, frames.__iter__)
    clip = file.open().held()
    cache.mkdir(parents=True, exist_ok=True)
    draft = kept.with_suffix(f".{os.getpid()}")
    draft.write_bytes(pickle.dumps(stamp) + pickle.dumps((clip.format, list(clip))))
    draft.replace(kept)
    return clip
