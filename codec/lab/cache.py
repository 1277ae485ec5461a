"""Peers' streams and results on disk, so that each is coded once."""

import hashlib
import json
import os
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import av

from codec.lab.clips import Clip
from codec.lab.contender import Bitstream, Contender


class Entry:
    """One clip under one setting of a peer: a line of JSON, then the packets.

    The stream is kept so that a further metric costs only a decode.
    """

    def __init__(self, folder: Path, peer: Contender, clip: Clip, level: float, threads: int) -> None:
        key = f"{clip.digest} {peer.describe(level)} threads={threads} av={av.__version__}"
        self.path = folder / hashlib.sha256(key.encode()).hexdigest()[:32]

    def load(self) -> tuple[dict[str, Any], Bitstream] | None:
        """Return None for an entry that is missing or damaged."""
        try:
            line, _, data = self.path.read_bytes().partition(b"\n")
            head = json.loads(line)
            ends = [0, *accumulate(head["sizes"])]
            stream = Bitstream([data[start:end] for start, end in pairwise(ends)], head["frames"])
            return (head["result"], stream) if ends[-1] == len(data) else None
        except (OSError, ValueError, KeyError):
            return None

    def store(self, result: dict[str, Any], stream: Bitstream) -> None:
        head = {
            "result": result,
            "frames": stream.frames,
            "sizes": [len(packet) for packet in stream.packets],
        }
        self.path.parent.mkdir(parents=True, exist_ok=True)
        draft = self.path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(b"".join([json.dumps(head).encode(), b"\n", *stream.packets]))
        draft.replace(self.path)
