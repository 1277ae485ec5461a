"""A copy of the package whose extensions are compiled with sanitisers: for fuzzing, or to find data races."""

import contextlib
import filecmp
import importlib.util
import os
import runpy
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

from setuptools import setup

ROOT = Path(__file__).resolve().parents[2]
SOURCES = (".py", ".txt", ".npz", ".pyx", ".pxd", ".pxi", ".c", ".h")
FUZZING_FLAGS = [
    "-O1",
    "-gline-tables-only",
    "-w",
    "-fsanitize=address,undefined,fuzzer-no-link",
    "-fno-sanitize-recover=all",
    "-fno-sanitize-coverage=trace-cmp",  # slow in loops over samples, and no help with entropy-coded bytes
]
UNUSED = ("codec._ext.apriori", "codec._ext.sound", "codec._ext.block.training")
RACE_FLAGS = ["-O1", "-g1", "-w", "-fsanitize=thread"]
THREADED = ("codec._ext.dsp", "codec._ext.block", "codec._ext.lookahead")
"""The modules in which threads share memory without the GIL."""


def build(tree: Path) -> None:
    """With ASan, UBSan and coverage counters."""
    _copy_sources(tree)
    _compile(tree, "clang", FUZZING_FLAGS, lambda module: not module.startswith(UNUSED))


def build_for_races(tree: Path) -> None:
    """With ThreadSanitizer. The modules that need none are taken from the checkout's own build."""
    _copy_sources(tree)
    for binary in (ROOT / "codec").rglob("*.so"):
        place = binary.relative_to(ROOT)
        if not ".".join(place.parts).startswith(THREADED):
            shutil.copy2(binary, tree / place)
    _compile(
        tree, "gcc", RACE_FLAGS, lambda module: module.startswith(THREADED) and not module.startswith(UNUSED)
    )


def _copy_sources(tree: Path) -> None:
    """Files that have not changed keep their times, and so are not compiled again."""
    files = [path for folder in ("codec", "ext") for path in (ROOT / folder).rglob("*")]
    wanted = {tree / path.relative_to(ROOT): path for path in files if path.suffix in SOURCES}
    for folder in ("codec", "ext"):
        for stale in [path for path in (tree / folder).rglob("*") if path.suffix in SOURCES]:
            if stale not in wanted:
                stale.unlink()
    for copy, source in wanted.items():
        if not copy.exists() or not filecmp.cmp(source, copy, shallow=False):
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)


def _compile(tree: Path, compiler: str, flags: list[str], wanted: Callable[[str], bool]) -> None:
    os.environ.update(CC=compiler, LDSHARED=f"{compiler} -shared")
    with contextlib.chdir(tree):
        script = runpy.run_path(str(ROOT / "setup.py"))
        extensions = [each for each in script["extensions"]() if wanted(each.name)]
        for extension in extensions:
            extension.extra_compile_args = extension.extra_compile_args + flags
        setup(
            packages=[],
            ext_modules=extensions,
            cmdclass={"build_ext": script["Build"]},
            script_args=["-q", "build_ext", "--inplace", f"--parallel={script['JOBS']}"],
        )


def environment(tree: Path, simd: bool) -> dict[str, str]:
    """What makes Python import the copy, with the sanitisers' run time loaded."""
    atheris = importlib.util.find_spec("atheris")
    assert atheris and atheris.origin
    fresh = f"max_malloc_fill_size={1 << 20}:malloc_fill_byte={0xBE if simd else 0x41}"
    return os.environ | {
        "PYTHONPATH": os.pathsep.join([str(tree), str(ROOT / "tools")]),
        "PYTHONMALLOC": "malloc",  # so that ASan also guards small bytes objects
        "LD_PRELOAD": str(Path(atheris.origin).parents[1] / "asan_with_fuzzer.so"),
        "ASAN_OPTIONS": f"detect_leaks=0:malloc_context_size=0:quarantine_size_mb=32:{fresh}",
        "UBSAN_OPTIONS": "print_stacktrace=1",
        "OPENBLAS_NUM_THREADS": "1",
        "CODEC_SIMD": str(int(simd)),
    }


def thread_sanitizer() -> Path | None:
    """gcc's run-time library, if it is installed."""
    if not shutil.which("gcc"):
        return None
    library = Path(subprocess.check_output(["gcc", "-print-file-name=libtsan.so"], text=True).strip())
    return library if library.is_absolute() else None


def race_environment(tree: Path, simd: bool) -> dict[str, str]:
    return os.environ | {
        "PYTHONPATH": os.pathsep.join([str(tree), str(ROOT / "tools")]),
        "LD_PRELOAD": str(thread_sanitizer()),
        "OPENBLAS_NUM_THREADS": "1",
        "CODEC_SIMD": str(int(simd)),
    }
