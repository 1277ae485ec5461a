"""Neither the number of threads nor what the user does to a frame changes any other result."""

import threading

import numpy as np
import pytest

from codec import Decoder, Encoder, Frame, Settings, VideoFormat, read_decisions
from codec.stages.coder.block import BlockCoder
from codec.stream.reader import StreamReader, Unit
from codec.stream.writer import StreamWriter
from tools.goldenlib import footage


def encode(format, frames, **settings):
    with Encoder(format, Settings(**settings)) as encoder:
        return [packet for frame in frames for packet in encoder.push(frame)] + encoder.flush()


def decode(packets, threads, scribble=False):
    """The samples of each frame as it came. Then it may be overwritten, before the next packet goes in."""
    samples = []
    with Decoder(threads=threads) as decoder:
        for packet in [*packets, None]:
            for frame in decoder.push(packet) if packet else decoder.flush():
                samples.append(b"".join(plane.tobytes() for plane in frame.planes))
                for plane in frame.planes if scribble else ():
                    plane[...] = 7
    return samples


def joined(packets):
    """Pushed at once, the pictures of a low-delay stream are read ahead."""
    return b"".join(getattr(packet, "data", packet) for packet in packets)


def tall(scene):
    """Three views, one above another, each with its own motion."""
    return lambda number: np.concatenate([scene(number + 5 * view) for view in range(3)], axis=1).repeat(2, 2)


@pytest.mark.parametrize(
    ("scene", "settings"),
    [
        (footage.close, {"qp": 32}),
        (footage.close, {"qp": 32, "preset": "realtime"}),
        (footage.close, {"qp": 32, "low_delay": True}),
        (footage.close, {"qp": 32, "low_delay": True, "options": {"coder.exact": True}}),
        (footage.close, {"bitrate": 600_000, "preset": "fast"}),
        (footage.close, {"bitrate": 600_000, "preset": "realtime", "low_delay": True}),
        (footage.page, {"qp": 32, "options": {"coder.ibc": True}}),
    ],
    ids=["b-pictures", "realtime", "low-delay", "adapting", "bitrate", "replayed", "block-copy"],
)
@pytest.mark.filterwarnings("ignore::codec.CodecWarning")  # so few frames may miss the bit rate
def test_streams_and_frames_are_the_same_on_any_threads(scene, settings, tmp_path):
    format = VideoFormat(320, 328)  # six rows of five CTUs
    frames = footage.frames(tall(scene), format, 2 if scene is footage.page else 11)
    one, *others = (encode(format, frames, threads=threads, **settings) for threads in (1, 2, 7))
    assert all([packet.data for packet in each] == [packet.data for packet in one] for each in others)
    shown = sorted(one[:-1], key=lambda packet: packet.frame)
    expected = [b"".join(plane.tobytes() for plane in each.reconstruction.planes) for each in shown]
    assert all(decode(one, threads) == expected for threads in (1, 2, 7))
    assert all(decode([joined(one)], threads) == expected for threads in (2, 7))
    if scene is footage.page:
        (tmp_path / "page.smv").write_bytes(b"".join(packet.data for packet in one))
        (_, key), _ = read_decisions(tmp_path / "page.smv")
        assert (key.mode == key.COPY_MODE).any()
    else:
        assert any(packet.type == "B" for packet in one) != ("low_delay" in settings)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("low_delay", [False, True])
@pytest.mark.filterwarnings("ignore::codec.CodecWarning")  # of the damage
def test_writing_into_a_frame_changes_no_later_one(threads, low_delay):
    """Each picture in turn is lost, so that the frame before it stands in, or is made a repeat."""
    format = VideoFormat(72, 40)
    packets = encode(format, footage.frames(footage.crossing, format, 9), threads=1, low_delay=low_delay)
    streams = [packets]
    for place in range(1, 9):
        streams += [packets[:place] + packets[place + 1 :], with_repeat(packets, place)]
    for stream in streams:
        untouched = decode(stream, threads)
        assert len(untouched) == 9 and decode(stream, threads, scribble=True) == untouched
        assert (len(set(untouched)) < 9) == (stream is not packets)
        assert decode([joined(stream)], threads) == untouched


def test_the_next_picture_is_read_while_one_is_unfinished(monkeypatch):
    """In a fade, whose weighted references can be made only when the picture before is whole."""
    format = VideoFormat(136, 136)
    still = footage.frames(footage.close, format, 1)[0].planes
    frames = [Frame(((still[0] * (1 - number / 8)).astype(np.uint8), *still[1:])) for number in range(6)]
    options = {"typing.cuts": False, "motion": "zero"}
    packets, unweighted = (
        encode(format, frames, low_delay=True, options=options | {"coder.weighted_prediction": on})
        for on in (True, False)
    )
    assert len(joined(packets[1:])) < len(joined(unweighted[1:])) * 0.6
    expected = decode(packets, 1)
    is_read = {index: threading.Event() for index in range(1, 6)}
    all_taken = threading.Event()
    read, finish, waits = BlockCoder._read_picture, BlockCoder._finish_picture, []

    def noted_read(coder, payload, index, references):
        picture = read(coder, payload, index, references)
        is_read[index].set()
        return picture

    def late_finish(coder, payload, index, *rest):
        if index < 5:
            waits.append((is_read[index + 1] if index else all_taken).wait(30))
        return finish(coder, payload, index, *rest)

    monkeypatch.setattr(BlockCoder, "_read_picture", noted_read)
    monkeypatch.setattr(BlockCoder, "_finish_picture", late_finish)
    with Decoder(threads=2) as decoder:
        assert not list(decoder.take(StreamReader().feed(joined(packets[:-1]))))
        all_taken.set()
        assert [b"".join(map(bytes, frame.planes)) for frame in decoder.catch_up()] == expected
    assert waits == [True] * 5


def test_a_picture_that_comes_after_the_last_is_done_is_not_read_ahead(monkeypatch):
    """As from a live camera. Its rows would wait for the whole of its reading."""
    format = VideoFormat(72, 40)
    packets = encode(format, footage.frames(footage.crossing, format, 4), low_delay=True)
    monkeypatch.delattr(BlockCoder, "_read_picture")
    reader = StreamReader()
    with Decoder(threads=2) as decoder:
        counts = [len([*decoder.take(reader.feed(each.data)), *decoder.catch_up()]) for each in packets]
    assert counts == [1, 1, 1, 1, 0]


def with_repeat(packets, place):
    """The stream with that picture's payload made empty."""
    header, *events = StreamReader().feed(b"".join(packet.data for packet in packets))
    writer, units = StreamWriter(header), [event for event in events if isinstance(event, Unit)]
    payloads = [b"" if number == place else unit.payload for number, unit in enumerate(units)]
    return [*map(writer.packet, [unit.placement for unit in units], payloads), writer.end()]
