"""The class of a coded clip by GOST R 54830."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

from codec.errors import InputError
from codec.lab.evaluation.clips import ClipInfo, Reading, bitrate_of, open_pair
from codec.lab.evaluation.pairs import Pairs, Progress, describe
from codec.lab.evaluation.result import Result
from codec.lab.evaluation.words import Words, figure
from codec.lab.report import Page
from codec.media.source import Path
from codec.quality.align import Alignment
from codec.quality.base import Rgb
from codec.quality.bitrate import Bitrate
from codec.quality.classes import LIMITS, GostClass, Scores, limiting_metric
from codec.quality.measure import measure_pictures
from codec.quality.psnr import PSNR_CEILING
from codec.quality.vqm import vqm_as_printed

STANDARD = Words("GOST R 54830-2011", "ГОСТ Р 54830—2011")
METRICS = {
    "psnr": Words("PSNR", "PSNR"),
    "ssim": Words("SSIM", "SSIM"),
    "ssim_mean": Words("mean SSIM", "среднее SSIM"),
    "vqm": Words("VQM", "VQM"),
}
_NO_BITRATE = Words(
    "The bit rate is unknown: there is no compressed file (--coded names one).",
    "Битрейт не измерен: нет сжатого файла (его задаёт --coded).",
)
_FIELDS = tuple(field.name for field in fields(Scores))


@dataclass(frozen=True, slots=True)
class ScoredFrame:
    frame: int
    """In the test clip, from 0."""
    source_frame: int
    scores: Scores
    vqm_as_printed: float | None = None

    def to_dict(self) -> dict[str, Any]:
        printed = {} if self.vqm_as_printed is None else {"vqm_as_printed": self.vqm_as_printed}
        return {
            "frame": self.frame,
            "source_frame": self.source_frame,
            **{name: getattr(self.scores, name) for name in _FIELDS},
            **printed,
            "class": self.scores.gost_class,
            "strict_class": self.scores.strict_class,
        }


@dataclass(frozen=True)
class Limit:
    """The metric and the frame that decide a class."""

    metric: str
    frame: int
    source_frame: int
    value: float


@dataclass(frozen=True)
class Classification(Result):
    """What `classify` found."""

    reference: ClipInfo
    test: ClipInfo
    frames: list[ScoredFrame] = field(repr=False)
    worst: Scores
    """Each metric's worst value, on whichever frame."""
    bitrate: Bitrate | None
    """None if the test clip is not a compressed file."""
    alignment: Alignment = field(repr=False)
    notes: list[Words]
    pictures: dict[str, tuple[Rgb, Rgb]] = field(repr=False, compare=False)
    """By metric, the source and the decoded picture of its worst frame."""

    @property
    def gost_class(self) -> GostClass | None:
        """None if the clip does not conform."""
        return self.worst.gost_class

    @property
    def strict_class(self) -> GostClass | None:
        return self.worst.strict_class

    def meets(self, gost_class: GostClass, strict: bool = False) -> bool:
        return self.worst.meets(gost_class, strict)

    def worst_frame(self, metric: str) -> ScoredFrame:
        return min(self.frames, key=lambda frame: _goodness(metric, frame.scores))

    def limit(self, strict: bool = False) -> Limit:
        metric = limiting_metric(self.worst, strict)
        worst = self.worst_frame(metric)
        return Limit(metric, worst.frame, worst.source_frame, getattr(worst.scores, metric))

    @property
    def vqm_as_printed(self) -> float | None:
        """The worst, if it was asked for."""
        return max((f.vqm_as_printed for f in self.frames if f.vqm_as_printed is not None), default=None)

    def verdict(self, lang: str = "en") -> str:
        """In the form of 5.6."""
        format, name = self.test.format, self.gost_class
        size, rate = f"{format.width}x{format.height}", f"{float(format.frame_rate):.5g}"
        bits = self.bitrate and round(self.bitrate.highest)
        if lang == "ru":
            finding = f"соответствует классу {name}" if name else "не соответствует"
            ending = f"Максимальный измеренный битрейт составляет {bits} бит/с."
            return (
                f"Алгоритм {finding} {STANDARD.russian} при разрешении {size} пикс., частоте кадров "
                f"{rate.replace('.', ',')} кадр/с. {ending if self.bitrate else _NO_BITRATE.russian}"
            )
        finding = f"conforms to class {name} of" if name else "does not conform to"
        ending = f"The highest measured bit rate is {bits} bit/s."
        return (
            f"The algorithm {finding} {STANDARD} at a resolution of {size} and a frame rate of "
            f"{rate} frames/s. {ending if self.bitrate else _NO_BITRATE}"
        )

    def explanation(self, strict: bool = False, lang: str = "en") -> str:
        """The class, and what limits it."""
        limit, name = self.limit(strict), self.strict_class if strict else self.gost_class
        value = f"{METRICS[limit.metric].text(lang)} {self._value(limit.metric, lang)}"
        if lang == "ru":
            title, why = "Строгий класс" if strict else "Класс", "ограничивает"
            return f"{title}: {name or 'нет'}; {why} {value} на кадре {limit.frame}."
        title = "Strict class" if strict else "Class"
        return f"{title}: {name or 'none'}, limited by {value} on frame {limit.frame}."

    def _value(self, metric: str, lang: str) -> str:
        value = getattr(self.worst, metric)
        # 35.004 dB is in class I, and must not read as 35.00, which is not.
        digits = next((n for n in range(2, 7) if round(value, n) not in LIMITS[metric].values()), 2)
        return figure(value, digits, lang) + Words(" dB", " дБ").text(lang) * (metric == "psnr")

    def summary(self, lang: str = "en") -> str:
        worst = [f"{name.text(lang)} {self._value(metric, lang)}" for metric, name in METRICS.items()]
        if (printed := self.vqm_as_printed) is not None:
            worst.append(
                Words("VQM as printed ", "VQM по букве стандарта ").text(lang) + figure(printed, 2, lang)
            )
        count = len(self.frames)
        lines = [
            Words(f"Frames: {count}. Worst: ", f"Кадров: {count}. Худшие значения: ").text(lang)
            + f"{'; '.join(worst)}.",
            self.explanation(False, lang),
            self.explanation(True, lang),
            self.verdict(lang),
        ]
        if self.alignment.method != "index":
            lines.insert(
                0, f"{Words('Aligned', 'Совмещение').text(lang)}: {describe(self.alignment).text(lang)}."
            )
        return "\n".join(lines)

    def _rows(self) -> Iterator[dict[str, Any]]:
        return (frame.to_dict() for frame in self.frames)

    def _totals(self) -> dict[str, Any]:
        format, printed = self.test.format, self.vqm_as_printed
        return {
            "standard": str(STANDARD),
            "class": self.gost_class,
            "strict_class": self.strict_class,
            "verdict": self.verdict(),
            "width": format.width,
            "height": format.height,
            "frame_rate": float(format.frame_rate),
            "bitrate": self.bitrate and dict(vars(self.bitrate)),
            "limit": vars(self.limit()),
            "strict_limit": vars(self.limit(strict=True)),
            "worst": {name: getattr(self.worst, name) for name in _FIELDS}
            | ({} if printed is None else {"vqm_as_printed": printed}),
            "worst_frame": {metric: self.worst_frame(metric).frame for metric in METRICS},
            "psnr_ceiling": PSNR_CEILING,
            "reference": self.reference.to_dict(),
            "test": self.test.to_dict(),
            "alignment": self.alignment.to_dict(),
            "notes": [str(note) for note in self.notes],
        }

    def page(self, lang: str = "en") -> Page:
        from codec.lab.evaluation.classification_page import build

        return build(self, lang)


def classify(
    reference: Path,
    test: Path,
    reading: Reading | None = None,
    *,
    printed_vqm: bool = False,
    progress: Progress | None = None,
) -> Classification:
    """Measure every frame of `test` against its source. Either is anything that the package reads.

    `printed_vqm` adds VQM as the standard prints it, which is slow and takes no part in the class.
    """
    reading = reading or Reading()

    def score(source: Rgb, decoded: Rgb) -> tuple[Scores, float | None, tuple[Rgb, Rgb]]:
        printed = vqm_as_printed(source, decoded) if printed_vqm else None
        return measure_pictures(source, decoded), printed, (source, decoded)

    frames: list[ScoredFrame] = []
    lowest: dict[str, float] = {}
    pictures: dict[str, tuple[Rgb, Rgb]] = {}
    with open_pair(reference, test, reading) as clips:
        pairs = Pairs(*clips, reading)
        if pairs.size_mismatch:
            raise InputError(str(pairs.size_mismatch))
        bitrate = bitrate_of(pairs.test, reading)
        if reading.align:
            pairs.align()
        for source_frame, frame, (scores, printed, pair) in pairs.measure(score, progress):
            frames.append(ScoredFrame(frame, source_frame, scores, printed))
            for metric in METRICS:
                if metric not in lowest or _goodness(metric, scores) < lowest[metric]:
                    lowest[metric], pictures[metric] = _goodness(metric, scores), pair
    assert pairs.alignment
    worst = Scores.worst_of([frame.scores for frame in frames])
    return Classification(
        pairs.reference.info, pairs.test.info, frames, worst, bitrate, pairs.alignment, pairs.notes, pictures
    )


def _goodness(metric: str, scores: Scores) -> float:
    return -scores.vqm if metric == "vqm" else getattr(scores, metric)
