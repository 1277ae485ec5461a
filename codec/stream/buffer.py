"""The buffer model: each packet's bits join a queue, which drains at the bit rate.

The n-th packet in coding order joins at the time of the n-th frame in display order.
"""

from dataclasses import dataclass
from fractions import Fraction

from codec.stream.files import StreamInfo


@dataclass(frozen=True)
class BufferCheck:
    bitrate: float
    buffer: float
    levels: list[float]
    """The bits in the queue just after each packet joins it."""
    overflows: list[int]
    """The frames whose packets take the queue past the buffer."""

    @property
    def peak(self) -> float:
        """The smallest buffer that would do at this bit rate."""
        return max(self.levels, default=0.0)

    @property
    def delay(self) -> float:
        """The seconds that a receiver must wait before it starts, so that no packet comes late."""
        return self.peak / self.bitrate


def drained(level: float, bitrate: float, seconds: Fraction | float) -> float:
    """What is left of a queue after that time."""
    return max(level - bitrate * float(seconds), 0.0)


def check_buffer(stream: StreamInfo, bitrate: float, buffer: float) -> BufferCheck:
    """Run a stream's packet sizes through the model. `buffer` is in bits."""
    times = sorted(packet.pts for packet in stream.packets)
    tick = stream.header.format.tick
    level, levels = 0.0, []
    for packet, time, before in zip(stream.packets, times, times[:1] + times, strict=False):
        level = drained(level, bitrate, (time - before) * tick) + 8 * packet.size
        levels.append(level)
    overflows = [packet.frame for packet, level in zip(stream.packets, levels, strict=True) if level > buffer]
    return BufferCheck(bitrate, buffer, levels, overflows)
