"""The objects that own memory: a stream's tables, a picture while it is coded, and then as a reference."""

from libc.stdint cimport int16_t, uint8_t
from libc.string cimport memcpy, memset

from codec._ext.arrays cimport readable
from codec._ext.block.common.model cimport *
from codec._ext.block.common.syntax.contexts cimport *
from codec._ext.dsp.geometry cimport *
from codec._ext.dsp.planes cimport SPARSE, export_rows, extend_edges
from codec._ext.dsp.table cimport *

import numpy as np

include "syntax/context_groups.pxi"
include "predict/weighted.pxi"

cdef enum:
    FURTHEST = 1024  # frames; a reference further off counts as this far

SIDES = (4, 8, 16, 32, 64)


cdef inline void put_entry(Matrix* matrix, int row, int column, int value) noexcept:
    matrix.rows[row * MAX_SIDE + column] = value
    matrix.paired[(column // 2 * MAX_SIDE + row) * 2 + column % 2] = value


cdef copy_table(void* table, size_t size, array, int itemsize):
    memcpy(table, readable(array, size // itemsize, itemsize), size)


cdef class Sequence:
    """What all pictures of a stream share, like a sequence parameter set: sizes, switches and tables."""

    def __init__(self, Layout layout not None, Tools tools, tables):
        self.layout, self.tools = layout, tools
        self.memory = layout.pool.take(sizeof(Tables), SPARSE)
        cdef Tables* own = <Tables*>self.memory.data
        cdef const int16_t* entries
        cdef int family, size, x, y
        self.tables = own
        memset(own.matrix_modes, 0, sizeof(own.matrix_modes))
        for (family, size), matrix in tables.transforms.items():
            if not 0 <= family < FAMILIES or size not in SIDES:
                raise ValueError(f"there is no transform of family {family} and size {size}")
            entries = <const int16_t*>readable(matrix, size * size, sizeof(int16_t))
            for y in range(size):
                for x in range(size):
                    put_entry(&own.forward[family][log2_of(size) - 2], y, x, entries[y * size + x])
                    put_entry(&own.inverse[family][log2_of(size) - 2], x, y, entries[y * size + x])
        self.arrays = dict(tables.matrix_modes)
        for (w, h), weights in self.arrays.items():
            if w not in SIDES or h not in SIDES or len(weights) > MAX_MATRIX_MODES:
                raise ValueError(f"there is no room for {len(weights)} matrix modes of {w}x{h}")
            entries = <const int16_t*>readable(weights, len(weights) * w * h * (w + h + 2), sizeof(int16_t))
            own.matrix_modes[log2_of(w) - 2][log2_of(h) - 2] = MatrixModes(len(weights), entries)
        own.interpolation = interpolation_filters(tables.interpolation)
        copy_table(own.intra_filters, sizeof(own.intra_filters), tables.intra_filters, 2)
        copy_table(own.first_probabilities, sizeof(own.first_probabilities), tables.first_probabilities, 2)
        copy_table(own.rates, sizeof(own.rates), tables.rates, 1)
        if tools.lfnst:
            copy_table(own.secondary, sizeof(own.secondary), tables.secondary, 2)
        copy_table(own.passes_key_frames, sizeof(own.passes_key_frames), tables.passes_key_frames, 1)


cdef class ReferencePicture:
    """A decoded picture as the coder keeps it. Made from bare planes, it stands in for a lost one."""

    def __init__(self, Sequence sequence not None, planes=None):
        cdef Layout layout = sequence.layout
        cdef size_t cells = (layout.w // CELL) * (layout.h // CELL)
        self.layout = layout
        self.memory = layout.pool.take((1 + cells) * sizeof(Cell) + CONTEXTS * sizeof(Probability))
        # A blank cell comes before the grid, as the neighbour of the picture's first CU.
        cdef Cell* blank = <Cell*>self.memory.data
        memset(blank, 0, sizeof(Cell))
        blank.log_w = blank.log_h = log2_of(CTU_SIZE)
        self.decoded.cells = blank + 1
        self.decoded.probabilities = <Probability*>(self.decoded.cells + cells)
        if planes is not None:
            memset(self.decoded.cells, 0, cells * sizeof(Cell))
            memcpy(
                self.decoded.probabilities, sequence.tables.first_probabilities[0][0],
                CONTEXTS * sizeof(Probability),
            )
            self.set_planes(layout.imported(planes, layout.depth))

    cdef set_planes(self, list samples):
        self.samples = samples
        for plane, each in enumerate(samples):
            self.decoded.planes[plane] = (<Samples>each).plane

    def fits(self, Sequence sequence not None):
        """Whether it has the sizes of that stream's pictures."""
        return self.samples is not None and self.layout.matches(sequence.layout)

    def exported(self):
        """The planes as new arrays."""
        return self.layout.exported(self.decoded.planes, self.layout.depth)

    def following(self, planes):
        """This picture with those samples, if they are not its own. Its motion and probabilities stay."""
        own = self.exported()
        changed = [not np.array_equal(old, new) for old, new in zip(own, planes)]
        if not any(changed):
            return self
        cdef ReferencePicture other = ReferencePicture.__new__(ReferencePicture)
        other.layout, other.decoded, other.memory = self.layout, self.decoded, self.memory
        imported = self.layout.imported(planes, self.layout.depth)
        other.set_planes([imported[i] if changed[i] else self.samples[i] for i in range(len(own))])
        return other


cdef class WorkingPicture:
    """A picture being encoded or decoded. Each reference comes with its distance in frames, past positive."""

    def __init__(self, Sequence sequence not None, references, distances):
        cdef Layout layout = sequence.layout
        cdef CurrentPicture* picture = &self.current
        cdef int i
        if len(references) > MAX_REFERENCES:
            raise ValueError("too many references")
        self.sequence, self.layout, self.references = sequence, layout, list(references)
        self.result = ReferencePicture(sequence)
        picture.tools, picture.tables = sequence.tools, sequence.tables
        picture.decoded, picture.header = &self.result.decoded, &self.result.decoded.header
        picture.plane_count, picture.reference_count = len(layout.shapes), len(references)
        picture.columns, picture.rows = layout.w // CELL, layout.h // CELL
        picture.ctu_columns = (layout.w + CTU_SIZE - 1) // CTU_SIZE
        picture.ctu_rows = (layout.h + CTU_SIZE - 1) // CTU_SIZE
        for i in range(picture.reference_count):
            if not (<ReferencePicture?>references[i]).fits(sequence):
                raise ValueError("a reference picture has another size or format than the stream")
            picture.references[i] = &(<ReferencePicture>references[i]).decoded
            picture.decoded.distances[i] = min(max(distances[i], -FURTHEST), FURTHEST) or 1

        self.before_alf = [layout.blank(i) for i in range(picture.plane_count)]
        self.result.set_planes(list(self.before_alf))
        for i in range(picture.plane_count):
            picture.planes[i] = picture.decoded.planes[i]
        self.alf_guide = layout.blank(1)

        cdef size_t vectors = 2 * picture.columns * picture.rows
        cdef size_t ctus = picture.ctu_columns * picture.ctu_rows
        self.memory = layout.pool.take(vectors * sizeof(Vector) + 3 * ctus)
        picture.projected = <Vector*>self.memory.data
        for i in range(3):
            picture.alf_flags[i] = <uint8_t*>(picture.projected + vectors) + i * ctus
            memset(picture.alf_flags[i], 0, ctus)
        self.exported = [None] * picture.plane_count

    cdef apply_weights(self):
        """Once the header is known, put a weighted copy in the place of each reference that has a weight."""
        cdef CurrentPicture* picture = &self.current
        cdef const PredictionWeight* weights = picture.header.weights
        cdef Samples samples
        cdef int i, plane
        for i in range(picture.reference_count):
            if not (weights[i].gain or weights[i].offset):
                continue
            self.weighted[i] = picture.references[i][0]
            for plane in range(picture.plane_count):
                samples = self.layout.blank(plane)
                with nogil:
                    weight_plane(&samples.plane, &self.weighted[i].planes[plane], weights[i], plane > 0)
                self.references.append(samples)
                self.weighted[i].planes[plane] = samples.plane
            picture.references[i] = &self.weighted[i]

    cdef prepare_alf(self, int plane):
        """ALF cannot work in place, so the result gets a plane of its own."""
        cdef Samples samples = self.layout.blank(plane)
        self.result.samples[plane] = samples
        self.current.decoded.planes[plane] = samples.plane

    cdef undo_alf(self, int plane):
        self.result.samples[plane] = self.before_alf[plane]
        self.current.decoded.planes[plane] = self.current.planes[plane]

    @property
    def qp(self):
        return self.current.header.qp / <double>QP_STEPS

    def reference(self):
        """What `finish` will return as the reference, as far as it is made."""
        return self.result

    def views(self):
        """The 10-bit planes at the picture's true size, as arrays that cannot be written."""
        views = []
        for samples, (rows, columns) in zip(self.result.samples, self.layout.shapes):
            views.append(np.asarray(samples)[:rows, :columns])
            views[len(views) - 1].flags.writeable = False
        return tuple(views)

    def replace(self, int plane, array):
        """Put other 10-bit samples in the place of a view. Those beyond the true size stay."""
        rows, columns = self.layout.shapes[plane]
        samples = list(self.result.samples)
        old, samples[plane] = np.asarray(samples[plane]), self.layout.blank(plane)
        new = np.asarray(samples[plane])
        np.minimum(array, PEAK, out=new[:rows, :columns])
        new[rows:], new[:rows, columns:] = old[rows:], old[:rows, columns:]
        self.result.set_planes(samples)
        self.exported[plane] = None

    cdef prepare_outputs(self, Output* outputs):
        """For a caller that finishes the planes itself, row by row."""
        cdef int plane
        for plane in range(self.current.plane_count):
            self.exported[plane] = self.layout.output(outputs + plane, plane, self.layout.depth)

    cdef finish_plane(self, int index):
        """Give it its border and export it, unless that is done."""
        cdef const Plane* plane = &self.current.decoded.planes[index]
        cdef Output output
        if self.exported[index] is None:
            self.exported[index] = self.layout.output(&output, index, self.layout.depth)
            with nogil:
                extend_edges(plane, BORDER)
                export_rows(&output, plane, 0, output.h)

    def finish(self):
        """The picture's planes as arrays, and the picture as a reference."""
        for index in range(self.current.plane_count):
            self.finish_plane(index)
        return tuple(self.exported), self.result
