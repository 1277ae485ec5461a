"""A folder of golden streams, with the checksums of their decoded frames."""

import hashlib
from pathlib import Path

import codec

GOLDEN = Path(__file__).resolve().parents[2] / "tests/golden"
FROZEN, CURRENT = GOLDEN / "v1", GOLDEN / "current"
LIST = "checksums.txt"


def checksum(stream: bytes, threads: int = 1) -> str:
    """SHA-256 of each frame's time stamp in 8 bytes and then its planes, all little-endian."""
    decoder, digest = codec.Decoder(threads=threads), hashlib.sha256()
    for frame in decoder.push(stream) + decoder.flush():
        digest.update((frame.pts or 0).to_bytes(8, "little", signed=True))
        for plane in frame.planes:
            digest.update(plane.astype(plane.dtype.newbyteorder("<")).tobytes())
    if decoder.damage:
        raise codec.StreamError(str(decoder.damage))
    return digest.hexdigest()


def listed(folder: Path) -> dict[str, str]:
    """Each stream's checksum, by its name."""
    lines = (folder / LIST).read_text().splitlines() if (folder / LIST).exists() else []
    return {name: digest for digest, name in map(str.split, lines)}


def add(folder: Path, name: str, stream: bytes) -> None:
    """Add a stream. One that is there already, or in the list, is never replaced."""
    path, digest = folder / f"{name}.smv", checksum(stream)
    if path.exists() or name in listed(folder):
        raise FileExistsError(f"{path} is there or listed already, and a golden stream is never replaced")
    folder.mkdir(exist_ok=True)
    path.write_bytes(stream)
    with (folder / LIST).open("a", newline="\n") as file:
        file.write(f"{digest}  {name}\n")
