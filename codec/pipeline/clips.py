"""A stream in a file, read like any other clip."""

import warnings
from collections.abc import Iterator, Mapping, Sequence

from codec.errors import CodecWarning, InputError
from codec.media.frame import Frame
from codec.media.source import Path, Source
from codec.media.video import VideoReader
from codec.pipeline.decoder import Decoder
from codec.stream.damage import Damage
from codec.stream.end import read_end
from codec.stream.files import chunks, reader_for
from codec.stream.header import MAGIC


def is_stream(source: Source) -> bool:
    return source.peek(len(MAGIC)) == MAGIC


class StreamClip(VideoReader):
    """The decoded frames of an .smv file from `start` on. With `warn`, reading to the end reports damage."""

    def __init__(
        self,
        path: Path | Source,
        *,
        start: int = 0,
        threads: int | None = None,
        post: Sequence[str] | str = (),
        options: Mapping[str, object] | None = None,
        warn: bool = True,
    ) -> None:
        self._warn = warn
        self._decoder = Decoder(threads=threads, start=start, post=post, options=options)
        self._source = source = path if isinstance(path, Source) else Source(path)
        try:
            if source.seekable() and (end := read_end(source)):
                self.frames = max(end.frames - start, 0)
            self._reader = reader_for(source, start)
            self._chunks = chunks(source)
            self._events = self._reader.feed(b"")
            self._read_header()
        except BaseException:
            self.close()
            raise

    @property
    def damage(self) -> Damage:
        """What was wrong with the part that has been read."""
        return self._decoder.damage

    def _read_header(self) -> None:
        while self._decoder.format is None:
            if event := next(self._events, None):
                list(self._decoder.take([event]))
            elif chunk := next(self._chunks, None):
                self._events = self._reader.feed(chunk)
            else:
                self._events = self._reader.close()
        self.format = self._decoder.format

    def __iter__(self) -> Iterator[Frame]:
        if self._decoder.closed:
            raise InputError(f"{self._source.label} has been read already: open it again")
        yield from self._decoder.take(self._events)
        yield from self._decoder.catch_up()
        for chunk in self._chunks:
            yield from self._decoder.take(self._reader.feed(chunk))
            yield from self._decoder.catch_up()
        yield from self._decoder.take(self._reader.close())
        yield from self._decoder.finish()
        if self._warn and self.damage:
            warnings.warn(f"{self._source.label}: {self.damage}", CodecWarning, stacklevel=2)

    def close(self) -> None:
        self._decoder.close()
        self._source.close()
