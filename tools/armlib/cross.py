"""Cross-compiles server.c and the kernel table for 64-bit ARM, with the package's own flags."""

import contextlib
import re
import runpy
import shutil
import subprocess
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension

from .machines import QEMU, ROOT

GCC = "aarch64-linux-gnu-gcc"
COMPILERS = {"gcc": [GCC], "clang": ["clang", "--target=aarch64-linux-gnu"]}
PACKAGES = {GCC: "gcc-aarch64-linux-gnu libc6-dev-arm64-cross", QEMU: "qemu-user", "clang": "clang"}
"""Debian's and Ubuntu's, by program."""


def missing_programs(compiler: str) -> list[str]:
    """gcc links for both compilers."""
    return [name for name in PACKAGES if name in (GCC, QEMU, compiler) and not shutil.which(name)]


def _python_headers(folder: Path) -> list[str]:
    """This machine's will do, as no Python runs. But Debian's pyconfig.h looks for one for the target."""
    headers = Path(sysconfig.get_path("include"))
    own = headers.parent / (sysconfig.get_config_var("MULTIARCH") or "") / headers.name / "pyconfig.h"
    if own.exists():
        (stand_in := folder / "aarch64-linux-gnu" / headers.name).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(own, stand_in / own.name)
    return [f"-I{headers}", f"-I{folder}"]


def build(compiler: str, folder: Path) -> Path:
    """Any warning about the NEON sources is an error."""
    with contextlib.chdir(ROOT):
        script = runpy.run_path("setup.py")
        (module,) = cythonize(
            [Extension("codec._ext.dsp.kernels", ["ext/dsp/kernels.pyx"])],
            build_dir=str(folder),
            include_path=[script["declarations"](), "ext"],
            compiler_directives=script["DIRECTIVES"],
            quiet=True,
        )
    generated, *twins = (ROOT / source for source in module.sources)
    (build_table,) = set(re.findall(r"__pyx_f_\w+kernels_build\b", generated.read_text()))
    plain_flags = [f"-I{generated.parent}", f"-DBUILD_TABLE={build_table}", *_python_headers(folder), "-w"]
    sources = {Path(__file__).with_name("server.c"): plain_flags}
    sources |= {source: ["-Wall", "-Wextra", "-Werror"] for source in twins}
    command = [*COMPILERS[compiler], *script["FLAGS"], "-DNDEBUG", "-fPIC", f"-I{ROOT / 'ext'}"]
    command += ["-ffunction-sections", "-fdata-sections", "-c"]
    objects = [folder / f"{source.stem}.o" for source in sources]
    for (source, flags), output in zip(sources.items(), objects, strict=True):
        subprocess.run([*command, *flags, source, "-o", output], check=True)
    server = folder / f"server-{compiler}"
    subprocess.run([GCC, "-static", "-Wl,--gc-sections", *objects, "-o", server], check=True)
    return server
