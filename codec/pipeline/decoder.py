"""The decoder: bytes in, frames out, in their places even after damage."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice
from typing import NamedTuple, Self

from codec.errors import CodecError, CodecWarning, SettingsError, StreamError
from codec.media.frame import Frame, Planes, VideoFormat
from codec.pipeline.cap import PixelCap
from codec.pipeline.flight import DECODING
from codec.pipeline.packet import Packet
from codec.pipeline.pictures import Decoded, PictureDecoder
from codec.pipeline.settings import thread_count
from codec.pipeline.viewing import Viewer, mid_grey, post_choices
from codec.stages.model import Picture
from codec.stages.workers import Task, Workers
from codec.stream import limits
from codec.stream.damage import Damage
from codec.stream.header import Header
from codec.stream.reader import Event, Skipped, StreamReader, Unit
from codec.stream.sound import Sounds
from codec.stream.timeline import Timeline

BACKLOG_BYTES = 64 << 20
"""On the way to `start`, this much is kept undecoded in the hope of a later key frame."""
_BYTES_PER_UNIT = 512
"""What a waiting unit costs in memory, beside its payload."""


class _Pending(NamedTuple):
    pts: int
    is_reference: bool
    decoded: Task[Decoded]
    filtered: Task[Planes] | None


class Decoder:
    """Push packets, or a stream's bytes in pieces of any size, then flush. Frames come in display order.

    `post` names post-filters, and `options` holds theirs as `{"NAME.OPTION": value}`. Frames before `start`
    are passed over. Lost frames are concealed, `damage` names them, and `flush` warns of them.
    A stream whose frames have more than `max_pixels` is refused at its header.
    """

    def __init__(
        self,
        *,
        threads: int | None = None,
        start: int = 0,
        post: Sequence[str] | str = (),
        options: Mapping[str, object] | None = None,
        max_pixels: int | None = None,
    ) -> None:
        if start < 0:
            raise SettingsError(f"start must be 0 or more, not {start}")
        names = [name.strip() for name in post.split(",") if name.strip()] if isinstance(post, str) else post
        self._post = post_choices(names, options or {})
        self._cap = PixelCap(max_pixels)
        self.format: VideoFormat | None = None
        """That of the frames, once the stream's header has arrived."""
        self.damage = Damage()
        self._threads = thread_count(threads)
        self._workers = Workers()  # no thread starts until a header has been accepted
        self._reader = StreamReader()
        self._start = start
        self._backlog: list[Unit] | None = [] if start else None
        self._backlog_bytes = 0
        self._pending: dict[int, _Pending] = {}
        self._next = start
        self._final = 0  # frames before this one that have not come will never come
        self._newest = -1
        self._stand_ins = limits.MAX_GAP  # that may still be made
        self._last: tuple[int, Picture] | None = None  # the lag and the picture of the frame before
        self._entry = 0  # the key frame from which `start` is reached
        self._low_delay = self._open_gop = self._ended = self.closed = False
        self._depth = 0

    def push(self, data: Packet | bytes | bytearray | memoryview) -> list[Frame]:
        """Return the frames that are ready. From a low-delay stream, each packet gives its frame at once."""
        self._check_open()
        events = self._reader.feed(data.data if isinstance(data, Packet) else data)
        of_one_picture = 1 if self.format else 2  # the first comes after a header
        first = list(islice(events, of_one_picture + 1))
        alone = len(first) == of_one_picture
        return [*self._take(chain(first, events), alone), *self.catch_up()]

    def flush(self) -> list[Frame]:
        """Return the remaining frames."""
        self._check_open()
        frames = [*self.take(self._reader.close()), *self.finish()]
        if self.damage:
            warnings.warn(str(self.damage), CodecWarning, stacklevel=2)
        return frames

    def close(self) -> None:
        """Stop the threads. `flush` does this itself."""
        self.closed = True
        self._workers.close()
        self._pending.clear()
        self._last = None  # even one picture would keep a whole slab from the next decoder
        if self.format:
            self._pictures.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def take(self, events: Iterable[Event]) -> Iterator[Frame]:
        """The lazy core of `push`, for a caller with a reader of its own."""
        return self._take(events, alone=False)

    def _take(self, events: Iterable[Event], alone: bool) -> Iterator[Frame]:
        """A picture that comes `alone` and is awaited anyway is decoded on this thread, which is quickest."""
        for event in events:
            if isinstance(event, Unit):
                self._take_unit(event, here=alone and self._low_delay)
            elif isinstance(event, Header):
                self._begin(event)
            elif isinstance(event, Skipped):
                self.damage.add_bytes(event.offset, event.size)
            elif isinstance(event, Sounds):
                self.damage.lost_sound += event.lost
            else:
                self._ended = True
                self._newest = max(self._newest, event.frames - 1)
                self._final = self._newest + 1
            yield from self._ready(0 if self._ended else self._depth)

    def catch_up(self) -> Iterator[Frame]:
        """What must come out before the caller waits for more bytes."""
        return self._ready(0 if self._low_delay else self._depth)

    def finish(self) -> Iterator[Frame]:
        """The lazy core of `flush`."""
        self._final = self._newest + 1
        yield from self._ready(0)
        self.damage.cut_off = not self._ended
        self.close()
        if self._start and self._start >= self._final:
            raise SettingsError(f"cannot start at frame {self._start}: the stream has {self._final} frames")

    def _check_open(self) -> None:
        if self.closed:
            raise CodecError("this decoder is finished: make a new one for another stream")

    def _begin(self, header: Header) -> None:
        try:
            self._cap.check(header.format)
        except StreamError:
            self.close()
            raise
        self._workers = Workers(self._threads)
        self._viewer = Viewer(header, self._workers, self._post)
        self._pictures = PictureDecoder(header, self._workers, self._viewer.wants_decisions)
        self._timeline = Timeline(header.format)
        self._low_delay, self._open_gop = header.low_delay, header.open_gop
        self._depth = DECODING.limit(header.format, self._threads)
        self.format = self._viewer.format

    def _take_unit(self, unit: Unit, here: bool) -> None:
        frame, is_key = unit.placement.frame, not unit.placement.references
        self._newest = max(self._newest, frame)
        self._stand_ins = min(self._stand_ins + limits.GAP_PER_UNIT, limits.MAX_GAP)
        in_order = self._low_delay or (is_key and not self._open_gop)
        self._final = max(self._final, frame if in_order else frame - limits.MAX_REORDER + 1)
        if frame < self._entry:  # a leading picture, whose references were passed over
            return
        if self._backlog is not None:
            if is_key and frame <= self._start:  # nothing before it matters
                self._backlog, self._backlog_bytes, self.damage, self._entry = [], 0, Damage(), frame
            if frame < self._start and not unit.placement.is_held:
                return
            self._backlog.append(unit)
            self._backlog_bytes += unit.size + _BYTES_PER_UNIT
            if frame >= self._start or self._backlog_bytes > BACKLOG_BYTES:
                self._release_backlog(self._backlog, keep=frame < self._start)
        elif frame in self._pending or self._start <= frame < self._next:
            self.damage.add_bytes(unit.offset, unit.size)  # a copy, or too late for its place
        elif frame >= self._start or unit.placement.is_reference:
            self._submit(unit, here)

    def _release_backlog(self, units: list[Unit], keep: bool) -> None:
        self._backlog, self._backlog_bytes = [] if keep else None, 0
        for unit in units[:-1]:
            self._pictures.submit(unit).result()
        self._submit(units[-1])

    def _submit(self, unit: Unit, here: bool = False) -> None:
        decoded = self._pictures.submit(unit, here)
        if unit.placement.frame >= self._start:
            filtered = None
            if self._viewer.filters:
                filtered = self._workers.submit(partial(self._filter, decoded), [decoded])
            self._pending[unit.placement.frame] = _Pending(
                unit.pts, unit.placement.is_held, decoded, filtered
            )

    def _filter(self, decoded: Task[Decoded]) -> Planes:
        picture, _, decisions = decoded.result()
        return self._viewer.show(
            picture.planes, decisions() if decisions and self._viewer.wants_decisions else None
        )

    def _ready(self, depth: int) -> Iterator[Frame]:
        """The next frames in display order, waiting for them while more than `depth` are pending."""
        while True:
            pending = self._pending.get(self._next)
            if pending is None and self._next < self._final:
                yield from self._conceal()
            elif pending and ((pending.filtered or pending.decoded).done or len(self._pending) > depth):
                yield self._show(self._pending.pop(self._next))
            else:
                return

    def _show(self, pending: _Pending) -> Frame:
        picture, damaged, _ = pending.decoded.result()
        frame, pts = self._next, pending.pts
        if damaged:
            self.damage.add_frames(frame, frame + 1)
            if self._last:  # its time stamp may rest on a lost one
                pts = max(pts, self._timeline.regular(frame - 1) + self._last[0] + 1)
        self._next += 1
        self._last = (pts - self._timeline.regular(frame), picture)
        if pending.filtered:
            return Frame(pending.filtered.result(), pts)
        may_stand_in = self._next not in self._pending
        return Frame(picture._for_the_user(self._pictures.pool, pending.is_reference or may_stand_in), pts)

    def _conceal(self) -> Iterator[Frame]:
        """Stand in for a run of lost frames with the frame before them, or with grey."""
        following = min(self._pending, default=None)
        stop = self._final if following is None else min(following, self._final)
        lag, decoded = self._last or (0, Picture(0, mid_grey(self._pictures.format)))
        planes = self._viewer.show(decoded.planes)
        if stop - self._next > self._stand_ins:
            notice = (
                f"{stop - self._next} frames in a row are lost, too many to stand in for: they are left out"
            )
            warnings.warn(notice, CodecWarning, stacklevel=2)
            self.damage.add_frames(self._next, stop)
            self._next = stop
        self._stand_ins -= stop - self._next
        for frame in range(self._next, stop):
            pts = self._timeline.regular(frame) + lag
            if following is not None:  # leave room before the next time stamp that is known
                pts = min(pts, self._pending[following].pts - (following - frame))
            self.damage.add_frames(frame, frame + 1)
            self._next = frame + 1
            self._last = (pts - self._timeline.regular(frame), decoded)
            yield Frame(planes, pts)
