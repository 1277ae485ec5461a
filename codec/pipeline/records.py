"""What an encode can write beside the stream: its reconstruction and its statistics."""

import csv
import io
import json
import tempfile

from codec.media.frame import Frame
from codec.media.output import Output
from codec.media.video import VideoWriter
from codec.pipeline.packet import Packet

_PSNR_COLUMNS = ("psnr_y", "psnr_u", "psnr_v")


class Reconstruction:
    """Writes the packets' pictures in display order."""

    def __init__(self, writer: VideoWriter) -> None:
        self._writer = writer
        self._waiting: dict[int, Frame] = {}

    def add(self, packet: Packet) -> None:
        self._waiting[packet.frame] = packet.reconstruction
        while frame := self._waiting.pop(self._writer.frames, None):
            self._writer.write(frame)


class Statistics:
    """A CSV row per packet, in coding order. Rows wait on disk, since a late one may bring a new column."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._rows = tempfile.TemporaryFile("w+", encoding="utf-8")  # noqa: SIM115
        self._columns: dict[str, None] = {}

    def add(self, packet: Packet) -> None:
        psnr = {column: round(value, 3) for column, value in zip(_PSNR_COLUMNS, packet.psnr, strict=False)}
        row = {str(key): str(value) for key, value in {**packet.stats, **psnr}.items()}
        self._columns.update(dict.fromkeys(row))
        print(json.dumps(row), file=self._rows)

    def write(self) -> None:
        text = io.StringIO()
        table = csv.DictWriter(text, list(self._columns), lineterminator="\n")
        table.writeheader()
        self._rows.seek(0)
        for line in self._rows:
            table.writerow(json.loads(line))
            self._output.write(text.getvalue().encode())
            text.seek(text.truncate(0))

    def close(self) -> None:
        self._rows.close()
