"""setup.py as pip runs it: with no importable checkout beside it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path


def test_modules_cimport_each_other_and_only_a_build_runs_cython(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "setup.py", tmp_path)
    (tmp_path / "ext/toy").mkdir(parents=True)
    (tmp_path / "ext/toy/twice.pxd").write_text("cdef inline int of(int n):\n    return 2 * n\n")
    (tmp_path / "ext/user.pyx").write_text("from codec._ext.toy cimport twice\nanswer = twice.of(21)\n")

    def python(*arguments):
        environment = os.environ | {"CODEC_BUILD": "", "PYTHONPATH": ""}
        command = [sys.executable, "-P", *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    python("setup.py", "-q", "egg_info")
    assert not list(tmp_path.rglob("*.c"))
    python("setup.py", "-q", "build_ext", "--build-lib", "lib")
    assert (
        python("-c", "import sys; sys.path += ['lib/codec/_ext']; import user; print(user.answer)") == "42\n"
    )
