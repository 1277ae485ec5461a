"""Pairing the frames of two clips, and measuring the pairs on all cores in constant memory."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import zip_longest
from typing import Any, TypeVar

from codec.errors import InputError
from codec.lab.evaluation.clips import Clip, Reading, is_pipe
from codec.lab.evaluation.words import Words, runs
from codec.media.frame import Planes, VideoFormat
from codec.media.video import notice
from codec.quality.align import Alignment, Spool, align, match, thumbnail
from codec.quality.base import Rgb, squared_errors, to_rgb, with_tags_of
from codec.quality.stamps import align_by_stamps, read_stamp

T = TypeVar("T")
Progress = Callable[[int, int | None], object]
"""Called with the number of frames measured, and the total where it is known."""

HINT_REACH = 60
"""How far, in frames, a better offset is looked for when frames pair by index."""
HINT_GAIN = 1.5
"""In the costs of `codec.quality.align`: below it, another pairing is no clear gain."""
CLEARLY_BETTER = 2
"""A ratio of squared errors."""
MOST_THREADS = 16
"""More would only wait for the readers, each with frames in hand."""


class LengthError(InputError):
    """The clips cannot pair by index."""


class Pairs:
    """Two clips side by side. `notes` gathers what the user should know; each is also a CodecWarning."""

    def __init__(self, reference: Clip, test: Clip, reading: Reading) -> None:
        self.reference, self.test = reference, test
        self.alignment: Alignment | None = None
        self.notes: list[Words] = []
        self._reach = reading.reach
        self._threads = reading.threads or min(os.cpu_count() or 1, MOST_THREADS)
        test.format = self._test_format()
        rates = [float(clip.format.frame_rate) for clip in (reference, test)]
        if abs(rates[0] / rates[1] - 1) > 0.01:
            self.note(
                f"the frame rates differ: {rates[0]:.5g} in the source and {rates[1]:.5g} in the test clip",
                f"частоты кадров различаются: {rates[0]:.5g} у исходного видео и {rates[1]:.5g} у "
                "испытуемого",
            )

    def note(self, english: str, russian: str) -> None:
        self.notes.append(Words(english, russian))
        notice(english)

    @property
    def size_mismatch(self) -> Words | None:
        a, b = self.reference, self.test
        if a.size == b.size:
            return None
        return Words(
            f"the sizes differ: {a.path} is {a.size}, and {b.path} is {b.size}",
            f"размеры кадра различаются: {a.size} в {a.path} и {b.size} в {b.path}",
        )

    @property
    def can_reread(self) -> bool:
        return not (is_pipe(self.reference.path) or is_pipe(self.test.path))

    @property
    def is_stamped(self) -> bool:
        return read_stamp(self.reference.first[0], self.reference.format.peak) is not None

    def _test_format(self) -> VideoFormat:
        """The test clip's own tags, with the source's for those that it lacks."""
        source, own = self.reference.format, self.test.format
        inherited = with_tags_of(source, own)
        if self.size_mismatch or source.is_rgb or own.is_rgb:
            return inherited
        picture = to_rgb(self.reference.first, source)

        def fits_better(format: VideoFormat) -> bool:
            errors = [squared_errors(picture, to_rgb(self.test.first, f))[0] for f in (format, inherited)]
            return CLEARLY_BETTER * errors[0] < errors[1]

        if fits_better(own):
            self.note(
                f"{self.test.path} lacks colour tags, and the source's do not fit it: the defaults were used",
                f"в {self.test.path} нет цветовых меток, а метки исходного видео к нему не подходят: "
                "взяты значения по умолчанию",
            )
            return own
        if fits_better(replace(own, matrix=source.matrix, range=source.range)):
            self.note(
                "the clips' colour tags differ, but their samples agree: one may be tagged wrongly, which "
                "lowers the scores",
                "цветовые метки файлов различаются, а отсчёты совпадают: возможно, одна из меток неверна, "
                "что занижает оценки",
            )
        return inherited

    def align(self) -> None:
        """Read both clips through, and pair their frames: by stamps if they bear them, else by content."""
        if not self.can_reread:
            raise InputError("aligning reads the clips twice, so neither can be a pipe: save it to a file")
        self.alignment = self._by_stamps() if self.is_stamped else None
        if self.alignment is None and not self.size_mismatch:
            with Spool() as source, Spool() as test:
                for clip, spool in ((self.reference, source), (self.test, test)):
                    for planes in clip.frames():
                        spool.append(thumbnail(to_rgb(planes, clip.format)))
                self.alignment = align(source, test, self._reach)
        if self.alignment and self.alignment.dropped:
            count = len(self.alignment.dropped)
            self.note(
                f"frames of the source that never arrived: {count}; the scores cover only those that did",
                f"потеряно кадров исходного видео: {count}; оценки относятся только к принятым кадрам",
            )

    def _by_stamps(self) -> Alignment | None:
        sent, received = (
            [read_stamp(planes[0], clip.format.peak) for planes in clip.frames()]
            for clip in (self.reference, self.test)
        )
        alignment = align_by_stamps(sent, received)
        if 2 * received.count(None) > len(received) or not alignment.pairs:
            self.note(
                f"too few of the source's stamps can be read in {self.test.path}, so they were not used",
                f"в {self.test.path} читается слишком мало меток исходных кадров, поэтому они не учтены",
            )
            return None
        if guessed := [frame for _, frame in alignment.pairs if received[frame] is None]:
            self.note(
                f"frames with an illegible stamp were paired by their neighbours: no. {runs(guessed)}",
                f"кадры с нечитаемой меткой сопоставлены по соседним: № {runs(guessed)}",
            )
        return alignment

    def measure(
        self, function: Callable[[Rgb, Rgb], T], progress: Progress | None = None
    ) -> Iterator[tuple[int, int, T]]:
        """For each pair in order: its source frame, its test frame, and `function` of the two pictures."""
        by_index = self.alignment is None
        total = len(self.alignment.pairs) if self.alignment else self.reference.count or self.test.count

        def work(source: int, frame: int, first: Planes, second: Planes) -> Any:
            pictures = to_rgb(first, self.reference.format), to_rgb(second, self.test.format)
            return source, frame, function(*pictures), [thumbnail(rgb) for rgb in pictures if by_index]

        with Spool() as sources, Spool() as tests:
            results = _in_order(work, self._aligned() if self.alignment else self._indexed(), self._threads)
            for done, (source, frame, result, thumbnails) in enumerate(results, 1):
                for spool, small in zip((sources, tests), thumbnails, strict=False):
                    spool.append(small)
                yield source, frame, result
                if progress:
                    progress(done, total)
            if by_index:
                self.alignment = Alignment("index", list(range(tests.count)), sources.count)
                self._suggest(*match(sources, tests, HINT_REACH))

    def _indexed(self) -> Iterator[tuple[int, int, Planes, Planes]]:
        a, b = self.reference, self.test
        if a.count is None or b.count is None or a.count == b.count:
            for frame, (first, second) in enumerate(zip_longest(a.frames(), b.frames())):
                if first is not None and second is not None:
                    yield frame, frame, first, second
        if a.count != b.count:
            raise LengthError(
                f"the lengths differ: {a.path} has {a.count} frames, and {b.path} has {b.count} "
                "(--align pairs frames by their content)"
            )

    def _aligned(self) -> Iterator[tuple[int, int, Planes, Planes]]:
        assert self.alignment
        sources = enumerate(self.reference.frames())
        at, first = next(sources)
        for frame, (source, second) in enumerate(
            zip(self.alignment.sources, self.test.frames(), strict=False)
        ):
            if source is not None:
                while at < source:
                    at, first = next(sources)
                yield source, frame, first, second

    def _suggest(self, better: Alignment, gain: float) -> None:
        if gain > HINT_GAIN and not better.is_identity:
            found = describe(better)
            self.note(
                f"another pairing of frames fits better ({found}): pass --align to use it",
                f"лучше подходит другое сопоставление кадров ({found.russian}): его включает --align",
            )


def describe(alignment: Alignment) -> Words:
    parts = [(f"offset {alignment.offset}", f"сдвиг {alignment.offset}")]
    if frames := runs(alignment.dropped):
        parts.append((f"dropped from the source: no. {frames}", f"потеряны исходные кадры № {frames}"))
    if frames := runs(alignment.repeated):
        parts.append((f"repeats: no. {frames}", f"повторы: кадры № {frames}"))
    if frames := runs(alignment.unpaired):
        parts.append((f"with no source: no. {frames}", f"без исходного: кадры № {frames}"))
    if count := alignment.unseen:
        parts.append(
            (f"source frames outside the overlap: {count}", f"исходных кадров вне перекрытия: {count}")
        )
    return Words(*("; ".join(column) for column in zip(*parts, strict=True)))


def _in_order(work: Callable[..., T], jobs: Iterable[tuple[Any, ...]], threads: int) -> Iterator[T]:
    """Results in the order of the jobs, with few enough under way that memory stays flat."""
    waiting: deque[Future[T]] = deque()
    with ThreadPoolExecutor(threads) as workers:
        for job in jobs:
            waiting.append(workers.submit(work, *job))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
