"""python -m codec.evaluate: score a coded or received clip against its source by a GOST standard."""

import os
import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from codec import cli
from codec.errors import SettingsError

if TYPE_CHECKING:
    from codec.lab.evaluation import Assessment, Reading, Weights

BELOW_CLASS = 3
"""The exit status when --require is not met; 1 and 2 mean that nothing was measured."""

_SOUND_FILES = (".wav", ".flac", ".mp3", ".aac", ".m4a", ".opus", ".aiff")
_DESCRIPTION = """Score any codec or system against its source. Either side is .smv, y4m, raw video, numbered
pictures, or any file that FFmpeg reads.

  python -m codec.evaluate source.y4m coded.smv --report out.html --require I
  python -m codec.evaluate sent.mkv received.mkv --standard 58245 --json out.json"""


def _overall_weights(text: str) -> list[float]:
    parts = text.split(";" if ";" in text else ",")
    if len(parts) != 3:
        raise ArgumentTypeError(f"{text!r} is not three weights, such as 1,0.5,-10 or '1;0,5;-10'")
    return [cli.number(part) for part in parts]


def _add_common_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("reference", metavar="SOURCE", help="what was coded or sent")
    add("test", metavar="TEST", help="the coded stream, or what was decoded or received")
    add("--standard", choices=["54830", "58245"], default="54830", help="which GOST R (default: 54830)")
    add("--json", metavar="FILE", help="write every figure; - is standard output")
    add("--csv", metavar="FILE", help="write a row for each frame")
    add("--report", metavar="FILE", help="write a self-contained HTML page")
    add("--lang", choices=["en", "ru"], default="en", help="of the verdict and the report (default: en)")
    add(
        "--start", type=cli.count, default=0, metavar="N", help="the first frame of each clip, counted from 0"
    )
    add("--frames", type=cli.positive, metavar="N", help="score only N frames")
    add("--test-start", type=cli.count, metavar="N", help="the first frame of TEST, if it is not --start")
    add("--align", action="store_true", help="find an offset, and dropped or repeated frames")
    add("--max-offset", type=cli.count, metavar="N", help="how far to look for it (default: 300 frames)")
    add("--coded", metavar="FILE", help="take the bit rate from this stream, if TEST was decoded from it")
    cli.add_threads_flag(add, "never changes the result")
    cli.add_overwrite_flag(parser)
    cli.add_plugin_flag(parser)
    cli.add_raw_flags(parser)
    add("--test-pix-fmt", metavar="F", help="the pixel format of a raw TEST, if it is not --pix-fmt")


def _add_class_flags(add: Any) -> None:
    add(
        "--require",
        type=str.upper,
        choices=["I", "II", "III"],
        help="exit with 3 unless the whole clip has it",
    )
    add("--strict", action="store_true", help="--require means the strict class")
    add("--vqm-as-printed", action="store_true", help="also give VQM by the letter of 6.4 (slow)")


def _add_picture_flags(add: Any) -> None:
    add("--chart", choices=["tone", "colour"], help="read the clips as this chart (default: recognise it)")
    add("--wavelet", metavar="NAME", help="by its name in PyWavelets (default: bior4.4)")
    add("--vqr-weights", metavar="FILE", help="a table of the 11 weights, w0 to w10")
    add("--vqr-fit", metavar="FILE", help="fit them to a table: a row is SOURCE, TEST, DMOS (see the manual)")
    add("--save-weights", metavar="FILE", help="write the fitted weights, for --vqr-weights")
    add("--overall", type=_overall_weights, metavar="A,B,C", help="the weights of A*Qv + B*Qa + C*Qav")
    add(
        "--overall-terms",
        type=cli.listed(str),
        metavar="V,A,AV",
        help="which results those are (default: vqr, or without it psnr.lab; peaq.odg; skew.mean)",
    )


def _add_sound_flags(add: Any) -> None:
    add("--peaq", choices=["basic", "advanced"], help="the version of PEAQ (default: basic)")
    add(
        "--peaq-profile",
        "--profile",
        type=str.upper,
        choices=["R", "G"],
        help="of advanced PEAQ: R is nearer to the ITU's values, G reproduces GstPEAQ (default: R)",
    )
    add("--peaq-level", type=cli.number, metavar="DB", help="dB SPL of a full-scale sine (default: 92)")
    add("--peaq-mono", action="store_true", help="mix both sounds down to one channel first")


def _parser() -> tuple[ArgumentParser, dict[str, list[Any]]]:
    """The parser, and each standard's own flags."""
    parser = cli.Parser("evaluate", _DESCRIPTION)
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # so that --overall -1,2,3 is not a flag
    _add_common_flags(parser)
    own: dict[str, list[Any]] = {"54830": [], "58245": []}

    def group(standard: str, title: str) -> Any:
        add = parser.add_argument_group(f"GOST R {standard}: {title}").add_argument
        return lambda *names, **more: own[standard].append(add(*names, **more))

    _add_class_flags(group("54830", "the class of a codec"))
    _add_picture_flags(group("58245", "picture and overall quality"))
    _add_sound_flags(group("58245", "sound"))
    return parser, own


def _check_report_name(path: str | None) -> None:
    stem, extension = os.path.splitext(path or "")
    if extension.lower() not in ("", ".html", ".htm") and extension[1:2].isalpha():
        advice = ", and print it from a browser for a PDF" if extension.lower() == ".pdf" else ""
        raise SettingsError(f"--report writes HTML, not {extension}: name it {stem}.html{advice}")


def _check_flags(arguments: Namespace, own: dict[str, list[Any]]) -> None:
    for standard, flags in own.items():
        for flag in flags if standard != arguments.standard else ():
            if getattr(arguments, flag.dest) != flag.default:
                raise SettingsError(f"{flag.option_strings[0]} belongs to --standard {standard}")
    if arguments.standard == "54830" and arguments.reference.lower().endswith(_SOUND_FILES):
        raise SettingsError("GOST R 54830 judges only pictures: measure sound with --standard 58245")
    for name, needed in (("strict", "require"), ("save_weights", "vqr_fit"), ("overall_terms", "overall")):
        if getattr(arguments, name) and not getattr(arguments, needed):
            raise SettingsError(f"--{name} needs --{needed}".replace("_", "-"))
    _check_report_name(arguments.report)
    if arguments.vqr_weights and arguments.vqr_fit:
        raise SettingsError("give --vqr-weights or --vqr-fit, not both")
    if arguments.overall_terms and len(arguments.overall_terms) != 3:
        raise SettingsError("--overall-terms takes three names, such as delta_e,peaq.odg,skew.std")


def _weights(arguments: Namespace, reading: "Reading", wavelet: str) -> "Weights | None":
    from dataclasses import replace

    from codec.lab.evaluation import fit_scores, read_weights
    from codec.lab.report import write_csv

    if not arguments.vqr_fit:
        return read_weights(arguments.vqr_weights) if arguments.vqr_weights else None
    weights = fit_scores(
        arguments.vqr_fit, replace(reading, coded=None, start=0, frames=None, test_start=None), wavelet
    )
    if arguments.save_weights:
        write_csv(
            arguments.save_weights, ["name", "weight"], [(f"w{n}", w) for n, w in enumerate(weights.values)]
        )
    return weights


def _assess(arguments: Namespace, reading: "Reading", progress: Any) -> "Assessment":
    from codec.lab.evaluation import Overall, PictureSettings, assess
    from codec.quality.sound import SoundSettings

    chosen = {"version": arguments.peaq, "profile": arguments.peaq_profile, "level": arguments.peaq_level}
    sound = SoundSettings(**{k: v for k, v in chosen.items() if v is not None}, mono=arguments.peaq_mono)
    overall = Overall(*arguments.overall, *arguments.overall_terms or ()) if arguments.overall else None
    wavelet = arguments.wavelet or PictureSettings.wavelet
    picture = PictureSettings(_weights(arguments, reading, wavelet), wavelet, arguments.chart)
    clips = arguments.reference, arguments.test
    return assess(*clips, reading, picture=picture, sound=sound, overall=overall, progress=progress)


def _evaluate(arguments: Namespace) -> int:
    from codec.lab.evaluation import Reading, classify
    from codec.lab.report import Page

    outputs = [arguments.json, arguments.csv, arguments.report, arguments.save_weights]
    inputs = [arguments.reference, arguments.test, arguments.coded, arguments.vqr_weights, arguments.vqr_fit]
    cli.check_outputs(arguments, outputs, inputs)
    if arguments.report:
        Page.check_extra()
    cli.load_plugins(arguments)
    reading = Reading(
        **cli.raw_options(arguments),
        test_pix_fmt=arguments.test_pix_fmt,
        coded=arguments.coded,
        align=arguments.align or arguments.max_offset is not None,
        reach=Reading.reach if arguments.max_offset is None else arguments.max_offset,
        threads=arguments.threads,
        start=arguments.start,
        frames=arguments.frames,
        test_start=arguments.test_start,
    )
    result: Any
    with cli.progress() as bar:

        def progress(done: int, total: int | None) -> None:
            bar.total = total
            bar.update(done - bar.n)

        if arguments.standard == "58245":
            result = _assess(arguments, reading, progress)
        else:
            clips = arguments.reference, arguments.test
            result = classify(*clips, reading, printed_vqm=arguments.vqm_as_printed, progress=progress)
    if arguments.json:
        result.write_json(arguments.json)
    if arguments.csv:
        result.write_csv(arguments.csv)
    if arguments.report:
        result.write_report(arguments.report, arguments.lang)
    print(result.summary(arguments.lang), file=sys.stderr if "-" in outputs else sys.stdout, flush=True)
    if arguments.require and not result.meets(arguments.require, arguments.strict):
        cause = "" if result.coverage.is_whole else ": more of the source is missing than an offset explains"
        cli.say(f"the required {'strict ' * arguments.strict}class {arguments.require} is not met{cause}")
        return BELOW_CLASS
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    parser, own = _parser()

    def work(arguments: Namespace) -> int:
        _check_flags(arguments, own)
        return _evaluate(arguments)

    return cli.run(parser, work, argv)


if __name__ == "__main__":
    sys.exit(main())
