"""One long encode on a Dask cluster: the clip is cut at key frames, and the parts' streams are joined."""

import io
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

from codec.errors import SettingsError
from codec.lab.cluster import PortableSettings, run_on_cluster
from codec.lab.tasks import Outcome, Task
from codec.media.frame import Frame, Planes, VideoFormat
from codec.pipeline.encoder import Encoder
from codec.pipeline.packet import Packet
from codec.pipeline.settings import Settings
from codec.stream.files import join_streams, survey
from codec.stream.timeline import Timeline

PART_FRAMES = 32
"""Short groups travel together, up to this many frames, so that starting a task is worth its time."""


class _Record(NamedTuple):
    """What a packet tells of its picture, beyond its bytes."""

    qp: float
    stats: Mapping[str, Any]
    psnr: tuple[float, ...]
    planes: Planes


class _Part(NamedTuple):
    stream: bytes
    records: list[_Record]


@dataclass(frozen=True)
class SplitEncode:
    """Pass it to `encode_file` as `packets`. The frames travel to the workers, which need no shared files.

    With `reconstruct`, the decoder's frames travel back, for `recon`.
    """

    scheduler: str
    reconstruct: bool = False

    def __call__(self, format: VideoFormat, settings: Settings, frames: Iterable[Frame]) -> Iterator[Packet]:
        if settings.bitrate:
            raise SettingsError(
                "--scheduler cannot go with --bitrate: one buffer runs through the whole clip"
            )
        if settings.low_delay:
            raise SettingsError("--scheduler cannot go with --low-delay: it waits for whole groups of frames")
        with closing(run_on_cluster(self._tasks(format, settings, frames), self.scheduler)) as outcomes:
            yield from _joined(_in_order(outcomes))

    def _tasks(self, format: VideoFormat, settings: Settings, frames: Iterable[Frame]) -> Iterator[Task]:
        portable = PortableSettings.of(replace(settings, threads=settings.threads or 1))
        keyint = settings.keyint
        timed = _timed(frames, format)
        while part := list(islice(timed, keyint * max(1, PART_FRAMES // keyint))):
            yield partial(_encode_part, part, format, portable, self.reconstruct)


def _timed(frames: Iterable[Frame], format: VideoFormat) -> Iterator[Frame]:
    """Give each frame the time that one encoder would, since a part does not know where it starts."""
    timeline, lag = Timeline(format), 0
    for index, frame in enumerate(frames):
        if frame.pts is not None:
            lag = frame.pts - timeline.regular(index)
        yield replace(frame, pts=timeline.regular(index) + lag)


def _encode_part(
    frames: list[Frame], format: VideoFormat, portable: PortableSettings, reconstruct: bool
) -> _Part:
    data, records = [], []
    with portable.unpacked() as settings, Encoder(format, settings) as encoder:
        for frame in [*frames, None]:
            for packet in encoder.flush() if frame is None else encoder.push(frame):
                data.append(packet.data)
                if packet.type != "end":
                    planes = packet.reconstruction.planes if reconstruct else ()
                    records.append(_Record(packet.qp, dict(packet.stats), packet.psnr, planes))
    return _Part(b"".join(data), records)


def _in_order(outcomes: Iterable[tuple[int, Outcome]]) -> Iterator[_Part]:
    early: dict[int, Outcome] = {}
    due = 0
    for place, outcome in outcomes:
        early[place] = outcome
        while due in early:
            yield early.pop(due).unwrap()
            due += 1


def _joined(parts: Iterable[_Part]) -> Iterator[Packet]:
    """The packets of the joined stream, as one encoder would have given them."""
    due: deque[tuple[int, Any, _Record]] = deque()
    frames = offset = 0

    def streams() -> Iterator[BinaryIO]:
        nonlocal frames
        for part in parts:
            pictures = zip(survey(io.BytesIO(part.stream)).packets, part.records, strict=True)
            due.extend((frames + picture.frame, picture, record) for picture, record in pictures)
            frames += len(part.records)
            yield io.BytesIO(part.stream)

    end = b""
    for data in join_streams(streams()):
        if not due:
            end = data
            continue
        frame, picture, record = due.popleft()
        stats = {**record.stats, "frame": frame, "bits": 8 * len(data)}
        packet = Packet(data, picture.type, frame, offset, picture.pts, record.qp, stats)
        # These are cached properties, and the source that they would be computed from is long gone.
        vars(packet).update(psnr=record.psnr, reconstruction=Frame(record.planes, picture.pts))
        offset += len(data)
        yield packet
    yield Packet(end, "end", frames, offset)
