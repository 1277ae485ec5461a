"""The process under ThreadSanitizer: it encodes and decodes a picture of many CTU rows on many threads."""

import sys

import numpy as np

from codec import Decoder, Frame, Settings, VideoFormat
from fuzzlib import clips

FORMAT = VideoFormat(384, 640)
"""Ten rows of six CTUs, so that three rows can be searched or reconstructed at once."""
FRAMES = 6
THREADS = 8
RUNS = (
    ("parting", Settings(qp=34, threads=THREADS)),
    ("fade", Settings(qp=34, threads=THREADS, preset="fast")),
    ("zoom", Settings(qp=34, threads=THREADS, low_delay=True)),
    ("fade", Settings(qp=34, threads=THREADS, low_delay=True, preset="fast")),
    ("screen", Settings(qp=34, threads=THREADS, preset="fast", options={"coder.ibc": True})),
    ("pan", Settings(bitrate=1_000_000, threads=THREADS, preset="realtime")),
)
"""With low delay one picture is under way at a time, so every other thread helps with its rows."""


def round_trip(scene: str, settings: Settings) -> bool:
    """Whether the decoder gives the encoder's pictures."""
    packets = clips.encode(FORMAT, clips.clip(FORMAT, scene, FRAMES), settings)
    pieces = [packet.data for packet in packets]
    return all(
        np.array_equal(decoded, reconstructed)
        for frames in (decode(pieces), decode([b"".join(pieces)]))  # the second reads ahead, with low delay
        for packet in packets[:-1]
        for decoded, reconstructed in zip(
            frames[packet.frame].planes, packet.reconstruction.planes, strict=True
        )
    )


def decode(pieces: list[bytes]) -> list[Frame]:
    with Decoder(threads=THREADS) as decoder:
        return [frame for piece in pieces for frame in decoder.push(piece)] + decoder.flush()


if __name__ == "__main__":
    for scene, settings in RUNS:
        if not round_trip(scene, settings):
            sys.exit(f"the decoder's pictures of the scene {scene} are not the encoder's")
