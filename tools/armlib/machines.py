"""Calling a kernel with NumPy arrays: on this processor, or on an ARM one that qemu emulates."""

import ctypes
import mmap
import re
import struct
import subprocess
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from codec._ext.dsp import kernels

ROOT = Path(__file__).resolve().parents[2]
HEADER = ROOT / "ext/dsp/simd/kernels.h"
SLOTS = {name: kind for kind, name in re.findall(r"(\w+) \(\*(\w+)\)\(", HEADER.read_text())}
"""The kernels in the table's order, each with the type of its result."""
QEMU = "qemu-aarch64"
SERVER_VARIABLE = "CODEC_ARM_SERVER"
"""Tells tests/block/test_kernels.py to test this ARM build of server.c."""
MEMORY = 4 << 20
MOST_ARGUMENTS = 10

TAPS = np.dtype(
    [("plane", "u8"), ("guide", "u8"), ("stride", "i4"), ("offsets", "i4", 12), ("limits", "i2", 3)],
    align=True,
)
PATH_STEP = np.dtype(
    [("changes", "f4", 4), ("templates", "i2", 4), ("prices", "u8"), ("row", "i4"), ("live_rows", "i4")]
)


class At(NamedTuple):
    """A pointer into an array."""

    array: np.ndarray
    offset: int


class Linked(NamedTuple):
    """Records that hold pointers. Each field that `targets` names holds an index into that array instead."""

    records: np.ndarray
    targets: dict[str, np.ndarray]


Argument = int | np.ndarray | At | Linked | None


def alf_taps(plane: np.ndarray, guide: np.ndarray, offsets: np.ndarray, limits: np.ndarray) -> Linked:
    return Linked(np.array([(0, 0, plane.shape[1], offsets, limits)], TAPS), {"plane": plane, "guide": guide})


def row_pointers(table: np.ndarray) -> Linked:
    starts = np.arange(0, table.size, table.shape[1], dtype=np.uint64)
    return Linked(starts.view([("row", "u8")]), {"row": table})


class Machine(ABC):
    """Has memory for arguments at the address `base`, and the addresses of both sets of kernels."""

    memory: np.ndarray
    base: int
    plain: dict[str, int]
    simd: dict[str, int]

    @abstractmethod
    def call(self, function: int, values: list[int | ctypes.c_void_p]) -> int:
        """What the function leaves in the register for results."""

    def run(
        self, name: str, simd: bool, arguments: Sequence[Argument]
    ) -> tuple[int | None, list[np.ndarray]]:
        """The kernel's result, and a copy of each array as the kernel left it."""
        copies, used = [], 0

        def place(array: np.ndarray) -> tuple[int, np.ndarray]:
            nonlocal used
            start, used = used, used + (array.nbytes + 15) // 16 * 16
            copy = np.ndarray(array.shape, array.dtype, self.memory.data, start)
            copy[...] = array
            return self.base + start, copy

        def address_of(argument: np.ndarray | At | Linked | None) -> int:
            if isinstance(argument, np.ndarray):
                address, copy = place(argument)
                copies.append(copy)
                return address
            if isinstance(argument, At):
                return address_of(argument.array) + argument.offset * argument.array.itemsize
            if isinstance(argument, Linked):
                address, records = place(argument.records)
                for field, target in argument.targets.items():
                    records[field] = address_of(target) + records[field] * target.itemsize
                return address
            return 0

        values = [each if isinstance(each, int) else ctypes.c_void_p(address_of(each)) for each in arguments]
        result = self.call((self.simd if simd else self.plain)[name], values)
        results = {"void": None, "int": ctypes.c_int(result).value, "int64_t": result}
        return results[SLOTS[name]], [copy.copy() for copy in copies]


class Native(Machine):
    def __init__(self) -> None:
        self.memory = np.zeros(MEMORY, np.uint8)
        self.base = self.memory.ctypes.data
        self.plain, self.simd = (dict(zip(SLOTS, kernels.addresses(on), strict=True)) for on in (False, True))

    def call(self, function: int, values: list[int | ctypes.c_void_p]) -> int:
        return ctypes.CFUNCTYPE(ctypes.c_int64)(function)(*values)


class Emulated(Machine):
    """server.c under qemu. It ends when its input is closed."""

    def __init__(self, server: Path, options: Sequence[str] = ()) -> None:
        with tempfile.NamedTemporaryFile() as file:
            file.truncate(MEMORY)
            self.memory = np.frombuffer(mmap.mmap(file.fileno(), MEMORY), np.uint8)
            command = [QEMU, "-cpu", "cortex-a53", *options, str(server), file.name]  # a plain ARMv8-A
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            (self.base,) = self._receive(1)
        self.plain, self.simd = (dict(zip(SLOTS, self._receive(len(SLOTS)), strict=True)) for _ in range(2))

    def _receive(self, count: int) -> tuple[int, ...]:
        assert self.process.stdout
        message = self.process.stdout.read(8 * count)
        if len(message) < 8 * count:
            raise ChildProcessError(f"the ARM program ended with status {self.process.wait()}")
        return struct.unpack(f"<{count}q", message)

    def call(self, function: int, values: list[int | ctypes.c_void_p]) -> int:
        assert self.process.stdin
        numbers = [each if isinstance(each, int) else each.value or 0 for each in values]
        spare = [0] * (MOST_ARGUMENTS - len(values))
        self.process.stdin.write(struct.pack(f"<{1 + MOST_ARGUMENTS}q", function, *numbers, *spare))
        self.process.stdin.flush()
        return self._receive(1)[0]

    def close(self) -> None:
        self.process.communicate()
