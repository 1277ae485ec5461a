"""The end-to-end quality of an audio-video system by GOST R 58245: whatever its two files hold."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from av.stream import Disposition

from codec.errors import InputError
from codec.lab.evaluation import pictures
from codec.lab.evaluation.clips import Reading, is_pipe
from codec.lab.evaluation.pairs import Progress, describe
from codec.lab.evaluation.pictures import PictureResult, PictureSettings, compare_pictures
from codec.lab.evaluation.ratings import Overall, Rating
from codec.lab.evaluation.result import Result
from codec.lab.evaluation.sound_page import sound_lines
from codec.lab.evaluation.words import Wording, Words, figure
from codec.lab.report import Page
from codec.media.audio import open_audio, open_container
from codec.media.source import Path
from codec.quality.psnr import PSNR_CEILING
from codec.quality.sound import SoundResult, SoundSettings, compare_sound
from codec.quality.sound.messages import Message

STANDARD = Words("GOST R 58245-2018", "ГОСТ Р 58245—2018")
PARTS = {
    "picture": Words("Picture (5)", "Изображение (5)"),
    "tone": Words("Tone reproduction (5.2)", "Воспроизведение тонов (5.2)"),
    "colour": Words("Colour reproduction (5.3)", "Воспроизведение цвета (5.3)"),
    "frames": Words("ΔE*ab, PSNR and wavelet bands (5.4 to 5.6)", "ΔE*ab, PSNR и вейвлет-блоки (5.4–5.6)"),
    "wavelet_bands": Words("Wavelet bands (annex B)", "Вейвлет-блоки (приложение В)"),
    "vqr": Words("VQR (annex B)", "VQR (приложение В)"),
    "sound": Words("Sound and skew (6, 7.1)", "Звук и рассинхронизация (6, 7.1)"),
    "overall": Words("Overall quality (7.3)", "Общее качество (7.3)"),
}
"""The keys of `Assessment.skipped`."""
SPACE_NAMES = {"lab": "CIELAB", "ycc": "sYCC", "rgb": "sRGB", "l": "L*", "y": "Y"}
_PICTURE_FILES = (".smv", ".yuv", ".raw", ".rgb")
_SOUND_KEYS = ("peaq", "audio_delay", "audio_delay_cause", "audio", "skew")


@dataclass(frozen=True)
class Assessment(Result):
    """What `assess` found. `skipped` says why a part is None or missing."""

    reference: str
    test: str
    picture: PictureResult | None
    sound: SoundResult | None
    skipped: dict[str, Wording]
    overall: Rating | None = None

    def _rows(self) -> Iterator[dict[str, Any]]:
        return (frame.to_dict() for frame in (self.picture.frames if self.picture else ()))

    def _totals(self) -> dict[str, Any]:
        return {
            "standard": str(STANDARD),
            **dict.fromkeys(pictures.KEYS + _SOUND_KEYS),
            "overall": self.overall and self.overall.to_dict(),
            "skipped": {part: str(cause) for part, cause in self.skipped.items()},
            "psnr_ceiling": PSNR_CEILING,
            "reference": {"path": self.reference},
            "test": {"path": self.test},
            **(self.picture.totals() if self.picture else {}),
            **(self.sound.as_dict() if self.sound else {}),
        }

    def summary(self, lang: str = "en") -> str:
        lines = [STANDARD.text(lang)]
        if self.picture:
            lines += _picture_lines(self.picture, lang)
        if self.sound:
            lines += sound_lines(self.sound, lang)
        if self.overall and self.overall.value is not None:
            terms = " + ".join(f"{term.weight:g}·{term.name}" for term in self.overall.terms if term.weight)
            terms = terms.replace("+ -", "- ")
            lines.append(
                f"{PARTS['overall'].text(lang)}: {figure(self.overall.value, 3, lang)} = {terms or 0}"
            )
        lines += [Words("Skipped:", "Пропущено:").text(lang)] * bool(self.skipped)
        return "\n".join(lines + [f"  {line}" for line in self.skipped_lines(lang)])

    def skipped_lines(self, lang: str = "en") -> list[str]:
        skipped = self.skipped
        return [
            f"{name.text(lang)}: {skipped[key].text(lang)}" for key, name in PARTS.items() if key in skipped
        ]

    def page(self, lang: str = "en") -> Page:
        from codec.lab.evaluation.assessment_page import build

        return build(self, lang)


def assess(
    reference: Path,
    test: Path,
    reading: Reading | None = None,
    *,
    picture: PictureSettings | None = None,
    sound: SoundSettings | None = None,
    overall: Overall | None = None,
    progress: Progress | None = None,
) -> Assessment:
    """Measure what was received (`test`) against what was sent: the picture, the sound, or both."""
    paths = os.fspath(reference), os.fspath(test)
    tracks = {path: _tracks(path) for path in paths}
    skipped: dict[str, Wording] = {}
    for part in ("picture", "sound"):
        if lacking := [path for path in paths if part not in tracks[path]]:
            skipped[part] = Message(f"no_{part}", path=lacking[0])
    if piped := [path for path in paths if is_pipe(path)]:
        skipped["sound"] = Message("piped", path=piped[0])
    seen = heard = None
    if "picture" not in skipped:
        seen = compare_pictures(*paths, reading or Reading(), picture or PictureSettings(), skipped, progress)
    if "sound" not in skipped:
        heard = compare_sound(*paths, sound, progress)
    if not (heard or (seen and (seen.frames or seen.reproduction))):
        for path in paths:
            if not (seen or is_pipe(path) or path.lower().endswith(_PICTURE_FILES)):
                open_audio(path)  # says what is wrong with a file that cannot be read at all
        causes = [str(skipped[part]) for part in ("picture", "frames", "sound") if part in skipped]
        raise InputError(f"nothing can be measured: {'; '.join(causes)}")
    result = Assessment(*paths, seen, heard, skipped)
    if overall is None:
        skipped["overall"] = Words("no weights were given (--overall)", "веса не заданы (--overall)")
        return result
    rating = overall.rate(result._totals())
    if rating.cause:
        skipped["overall"] = rating.cause
    return replace(result, overall=rating)


def _tracks(path: str) -> set[str]:
    """What FFmpeg does not know is taken for a picture: the video reader opens it, or says what is wrong."""
    if is_pipe(path) or path.lower().endswith(_PICTURE_FILES):
        return {"picture"}
    try:
        with open_container(path) as container:
            if not container.streams.audio:
                return {"picture"}
            has_picture = any(not s.disposition & Disposition.attached_pic for s in container.streams.video)
    except InputError:
        return {"picture"}
    return {part for part, found in (("picture", has_picture), ("sound", open_audio(path))) if found}


def _picture_lines(picture: PictureResult, lang: str) -> list[str]:
    def say(english: str, russian: str) -> str:
        return Words(english, russian).text(lang)

    lines = []
    if picture.alignment and picture.alignment.method != "index":
        how = (
            say("stamps", "меткам") if picture.alignment.method == "stamps" else say("content", "содержимому")
        )
        lines.append(f"{say('Frames paired by', 'Кадры сопоставлены по')} {how}: ")
        lines[-1] += describe(picture.alignment).text(lang)
    if chart := picture.reproduction:
        differences = chart.delta_e()
        mean = figure(differences.mean(), 2, lang)
        lines.append(f"{PARTS[chart.chart].text(lang)}: {say('mean', 'среднее')} ΔE*ab {mean}")
        lines.append(f"  {'':>2} {say('input R, G, B', 'вход R, G, B'):>20} ")
        lines[-1] += f"{say('output R, G, B', 'выход R, G, B'):>20}  ΔE*ab"
        for number, row in enumerate(zip(chart.sent, chart.received, differences, strict=True)):
            levels = "".join(f"{figure(value, 1, lang):>7}" for value in (*row[0], *row[1]))
            lines.append(f"  {number:>2}{levels}{figure(row[2], 2, lang):>7}")
    if picture.delta_e is not None:
        psnr = (f"{name} {figure(getattr(picture.psnr, key), 2, lang)}" for key, name in SPACE_NAMES.items())
        lines.append(f"{say('Frames', 'Кадров')}: {len(picture.frames)}")
        lines.append(f"{say('Mean', 'Среднее')} ΔE*ab: {figure(picture.delta_e, 3, lang)}")
        lines.append(f"PSNR, {say('dB', 'дБ')}: {'; '.join(psnr)}")
    if bands := picture.wavelet_bands:
        errors = "; ".join(figure(band, 0, lang) for band in bands)
        lines.append(f"{say('Wavelet bands 1 to 10', 'Вейвлет-блоки 1–10')}: {errors}")
    if picture.vqr is not None:
        lines.append(f"VQR: {figure(picture.vqr, 3, lang)}")
    return lines
