"""Checks the NEON kernels without an ARM machine; see docs/kernels.md.

Cross-compiles the kernels, runs tests/block/test_kernels.py on them under qemu, and counts instructions.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from armlib import counts, cross
from armlib.machines import ROOT, SERVER_VARIABLE, SLOTS, Emulated


def slots_with_twins(server: Path, setting: str) -> list[str]:
    """Sets CODEC_SIMD, and leaves it so."""
    os.environ["CODEC_SIMD"] = setting
    machine = Emulated(server)
    machine.close()
    return [name for name in SLOTS if machine.plain[name] != machine.simd[name]]


def check(server: Path, only: str) -> None:
    if slots_with_twins(server, "0"):
        sys.exit("CODEC_SIMD=0 does not switch the NEON kernels off")
    if not (twins := slots_with_twins(server, "1")):
        sys.exit("the ARM build has no NEON kernels")
    print(f"{len(twins)} of {len(SLOTS)} kernels have a NEON twin.", flush=True)
    tests = [sys.executable, "-m", "pytest", "-q", "--tb=short", "-k", only, "tests/block/test_kernels.py"]
    if subprocess.run(tests, cwd=ROOT, env=os.environ | {SERVER_VARIABLE: str(server)}).returncode:
        sys.exit("the NEON kernels did not pass")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--compiler", choices=cross.COMPILERS, default="gcc", help="gcc unless given")
    parser.add_argument("-k", default="", metavar="WORD", help="run only the tests with this in their name")
    arguments = parser.parse_args()
    if missing := cross.missing_programs(arguments.compiler):
        packages = " ".join(cross.PACKAGES[name] for name in missing)
        sys.exit(f"cannot find {', '.join(missing)}: on Debian or Ubuntu, run `apt install {packages}`")
    with tempfile.TemporaryDirectory() as folder:
        try:
            server = cross.build(arguments.compiler, Path(folder))
            check(server, arguments.k)
            print(f"\nInstructions under emulation, as {arguments.compiler} compiles them; not speeds.\n")
            print(counts.table(server))
        except subprocess.CalledProcessError as error:
            sys.exit(f"{error.cmd[0]} could not build the kernels for ARM")
        except ChildProcessError as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main()
