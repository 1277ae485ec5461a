"""Small stages that let the pipeline be tested apart from the real ones."""

import zlib

import numpy as np

from codec import StreamError
from codec.stages import Coded, Picture, Plan, Stage, register


@register("coder", "toy")
class Toy(Stage):
    """Quantised differences from the mean of the references, deflated."""

    def encode(self, job):
        step = round(2 ** ((job.qp - 4) / 6) * 4)
        residual = np.concatenate([plane.ravel() for plane in job.source.planes]) - self.predict(
            job.references
        )
        levels = np.rint(4 * residual / step * (not job.drop_residual)).astype("<i2")
        payload = step.to_bytes(2) + zlib.compress(levels.tobytes(), 1)
        return Coded(payload, self.decode(payload, job.plan.index, job.references))

    def decode(self, payload, index, references):
        try:
            levels = np.frombuffer(zlib.decompress(payload[2:]), "<i2").astype(int)
        except zlib.error as error:
            raise StreamError("not deflate") from error
        format = self.setup.format
        samples = np.clip(
            self.predict(references) + (levels * int.from_bytes(payload[:2]) + 2) // 4, 0, format.peak
        )
        parts = np.split(samples, np.cumsum([rows * columns for rows, columns in format.plane_shapes])[:-1])
        return Picture(index, tuple(map(np.reshape, parts, format.plane_shapes)))

    def predict(self, references):
        flat = [np.concatenate([plane.ravel() for plane in each.planes]).astype(int) for each in references]
        return sum(flat) // len(flat) if flat else np.array([128])


@register("typing", "pyramid")
class Pyramid(Stage):
    """Hierarchical B pictures, depth first."""

    group: int = 8

    def window(self):
        return self.group

    def plan(self, window):
        first = window[0].index
        if first % self.setup.keyint == 0:
            return [Plan(first, "I", qp_offset=-4)]
        last = first + min(len(window), -first % self.setup.keyint) - 1
        return [Plan(last, "P", (first - 1,), qp_offset=-2), *self.between(first - 1, last, 1)]

    def between(self, low, high, layer):
        if high - low < 2:
            return []
        middle = (low + high) // 2
        plan = Plan(middle, "B", (low, high), layer, high - low > 2, layer)
        return [plan, *self.between(low, middle, layer + 1), *self.between(middle, high, layer + 1)]
