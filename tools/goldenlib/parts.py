"""Taking a stream apart, for the golden streams and the fuzzer's seeds."""

import io

from codec.media.sound import SoundPacket
from codec.stream.files import events
from codec.stream.header import Header
from codec.stream.reader import StreamReader, Unit
from codec.stream.sound import Sounds


def header_and_units(stream: bytes) -> tuple[Header, list[Unit]]:
    reader = StreamReader()
    units = [event for event in reader.feed(stream) if isinstance(event, Unit)]
    assert reader.header
    return reader.header, units


def sound_packets(stream: bytes) -> list[SoundPacket]:
    found = events(io.BytesIO(stream))
    return [packet for event in found if isinstance(event, Sounds) for packet in event.packets]
