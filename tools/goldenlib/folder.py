"""A folder of golden streams, with the checksums of their decoded frames."""

import hashlib
from pathlib import Path

import codec

from . import plugins
from .parts import sound_packets

GOLDEN = Path(__file__).resolve().parents[2] / "tests/golden"
FROZEN = (GOLDEN / "v1", GOLDEN / "v2")
CURRENT = GOLDEN / "current"
LIST = "checksums.txt"


def checksum(stream: bytes, threads: int = 1) -> str:
    """SHA-256 of each frame's time stamp in 8 bytes and then its planes; then of any sound."""
    decoder, digest = codec.Decoder(threads=threads), hashlib.sha256()
    with plugins.registered():
        frames = decoder.push(stream) + decoder.flush()
    for frame in frames:
        digest.update((frame.pts or 0).to_bytes(8, "little", signed=True))
        for plane in frame.planes:
            digest.update(plane.astype(plane.dtype.newbyteorder("<")).tobytes())
    for pts, duration, data in sound_packets(stream):
        digest.update(pts.to_bytes(8, "little", signed=True) + duration.to_bytes(8, "little") + data)
    if decoder.damage:
        raise codec.StreamError(str(decoder.damage))
    return digest.hexdigest()


def listed(folder: Path) -> dict[str, str]:
    """Each stream's checksum, by its name."""
    lines = (folder / LIST).read_text().splitlines() if (folder / LIST).exists() else []
    return {name: digest for digest, name in map(str.split, lines)}


def frozen_streams() -> dict[Path, str]:
    """The checksum of each stream of every version."""
    return {each / f"{name}.smv": digest for each in FROZEN for name, digest in listed(each).items()}


def add(folder: Path, name: str, stream: bytes) -> None:
    """Add a stream. One that is there already, or in the list, is never replaced."""
    path, digest = folder / f"{name}.smv", checksum(stream)
    if path.exists() or name in listed(folder):
        raise FileExistsError(f"{path} is there or listed already, and a golden stream is never replaced")
    folder.mkdir(exist_ok=True)
    path.write_bytes(stream)
    with (folder / LIST).open("a", newline="\n") as file:
        file.write(f"{digest}  {name}\n")
