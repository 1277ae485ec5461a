"""Encoding a picture: decide its CTUs, run the loop filters, and write."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport exp2, exp2f, fabs, sqrt, sqrtf
from libc.stdint cimport INT32_MAX, uint32_t, uint64_t

from codec._ext.arrays cimport readable, writable
from codec._ext.block.encoder.advice cimport *
from codec._ext.entropy.binary cimport discard_encoder, finish_encoder, start_encoder

import numpy as np

include "block/common/common.pxi"
include "dsp/newton.pxi"

include "least_squares.pxi"
include "residual/rates.pxi"
include "motion/satd.pxi"
include "limits.pxi"
include "windows.pxi"
include "ibc.pxi"
include "state.pxi"

include "wavefront.pxi"
include "partition.pxi"
include "cu.pxi"
include "lambdas.pxi"
include "replay.pxi"
include "floor.pxi"
include "advisor.pxi"
include "features.pxi"
include "intra.pxi"
include "inter.pxi"
include "still.pxi"

include "motion/merge.pxi"
include "motion/gpm.pxi"
include "motion/refine.pxi"
include "motion/vectors.pxi"
include "motion/affine.pxi"
include "motion/weighted.pxi"

include "residual/block.pxi"
include "residual/joint.pxi"
include "residual/estimate.pxi"
include "residual/rdoq.pxi"
include "residual/paths.pxi"

include "alf/fit.pxi"
include "alf/decide.pxi"

ADVISOR_SHAPE = (FEATURES, HIDDEN, STEPS)
ADVISOR_WEIGHTS = sizeof(Network) // sizeof(float)

if sizeof(Features) != FEATURES * sizeof(float):
    raise ImportError("FEATURES in advice.pxd is not the number of the advisor's features")


cdef class Encoding:
    """One trial of a picture. Call `seed` per reference, `set_quantiser` and `search`.

    Then `write_header`; then, in any order and on any threads, `filter` for each plane and `write_ctus`; and
    last `write`. The search may have done the work of the first three. For another entropy stage, `record`
    takes the place of all the writing.
    """

    cdef WorkingPicture working
    cdef SearchTask task
    cdef Wavefront wavefront
    cdef object planes
    cdef list held  # first the source's samples
    cdef Memory inverse_lambdas
    cdef FloorState floor
    cdef Record earlier
    cdef SymbolCoder writer
    cdef Input inputs[3]
    cdef Output outputs[3]

    def __init__(self, WorkingPicture working not None, planes, Effort effort, advisor):
        self.working, self.planes = working, planes
        arrays = working.layout.inputs(self.inputs, planes, working.layout.depth)
        self.held, self.task.inputs = [working.layout.blank(i) for i in range(len(arrays))], self.inputs
        for plane, samples in enumerate(self.held):
            self.task.source[plane] = (<Samples>samples).plane
        self.task.picture, self.task.effort = &working.current, effort
        self.task.advisor = <const Network*>readable(advisor, ADVISOR_WEIGHTS, sizeof(float))
        still_ctus = bytearray(ctu_count(&working.current))
        self.task.still_ctus = <uint8_t*><char*>still_ctus
        self.held += [advisor, still_ctus, arrays]

    cdef import_source(self):
        """For what looks at all of it. Otherwise the search imports it by rows, on all its threads."""
        with nogil:
            import_lines(&self.task, self.task.picture.plane_count, 0, self.task.source[0].h)
        self.task.inputs = NULL

    def __dealloc__(self):
        discard_encoder(&self.writer.encoder)

    def seed(self, int reference, vectors, int block):
        """Give the motion stage's field for a reference: rows by columns by (dx, dy), in quarter samples."""
        cdef bint fits = vectors.shape[2:] == (2,) and vectors.size and block > 0
        if not fits or not 0 <= reference < self.working.current.reference_count:
            raise ValueError("the motion field does not fit")
        cdef bytes data = np.ascontiguousarray(vectors, np.int16).tobytes()
        self.held.append(data)
        rows, columns, _ = vectors.shape
        self.task.seeds[reference] = Seeds(<const int16_t*><char*>data, columns, rows, block)

    def set_quantiser(
        self, double qp, offsets, double chroma_weight, int chroma_qp_offset, int finest_vector_bits
    ):
        """`offsets` adds to the quantiser for each block of 16x16, and may be None."""
        cdef CurrentPicture* picture = &self.working.current
        cdef Header* header = picture.header
        cdef int rows = (picture.rows * CELL + LAMBDA_BLOCK - 1) // LAMBDA_BLOCK, i
        cdef int columns = (picture.columns * CELL + LAMBDA_BLOCK - 1) // LAMBDA_BLOCK
        if np.shape(offsets) != (rows, columns):
            offsets = np.broadcast_to(0 if offsets is None else offsets, (rows, columns))
        cdef bytes data = np.asarray(offsets, np.float32).tobytes()
        cdef const float* added = <const float*><char*>data
        self.inverse_lambdas = self.working.layout.pool.take(rows * columns * sizeof(float))
        cdef float* inverse_lambdas = <float*>self.inverse_lambdas.data
        header.qp = clip(<int>rint(qp * QP_STEPS), 0, MAX_QP)
        header.chroma_qp_offset, header.finest_vector_bits = chroma_qp_offset, finest_vector_bits
        header.context_reference = nearest_in_quantiser(picture)
        with nogil:
            for i in range(rows * columns):
                if i and added[i] == added[i - 1]:
                    inverse_lambdas[i] = inverse_lambdas[i - 1]
                    continue
                inverse_lambdas[i] = inverse_lambda_at(qp + added[i])
                header.varying_qp |= not -1 < added[i] < 1
        self.task.inverse_lambdas, self.task.lambda_columns = inverse_lambdas, columns
        self.task.picture_inverse_lambda, self.task.chroma_weight = inverse_lambda_at(qp), chroma_weight

    def limit_sides(self, limits):
        """Rows by columns of cells by (least, greatest), as uint8."""
        cdef int cells = self.working.current.rows * self.working.current.columns
        self.task.limits = <const SideLimits*>readable(limits, 2 * cells, 1)
        if limits.min() < CELL:
            raise ValueError(f"no block has a side below {CELL}")
        self.held.append(limits)

    def replay(self, Record earlier not None):
        """Follow an earlier trial's `decisions`, if they can be those of this picture."""
        if earlier.fits(self.working):
            self.earlier, self.task.earlier_rows = earlier, <const Decisions*><char*>earlier.rows

    def hold_floor(self, planes, limits):
        """`limits` has the greatest mean squared error of a window against `planes`, by blocks of 16x16."""
        cdef int rows = (self.working.current.rows * CELL + LAMBDA_BLOCK - 1) // LAMBDA_BLOCK
        if limits.shape != (rows, self.task.lambda_columns):
            raise ValueError("the floor's limits do not fit")
        self.import_source()
        self.floor = FloorState()
        layout, mended = self.working.layout, self.earlier and self.earlier.mended
        samples = self.held[:len(planes)] if planes is self.planes else layout.imported(planes, layout.depth)
        self.floor.prepare(&self.task, self.working, planes, samples, limits, mended)

    def decisions(self):
        """What the search decided, for a later trial to `replay`."""
        cdef Record record = Record()
        record.fill(self.working, self.wavefront.rows)
        record.mended = self.floor.mended if self.floor else None
        return record

    def observe(self, journal):
        """Let the tool that trains the advisor watch the search, which must then run on one thread."""
        self.held.append(journal)
        self.task.observer = <Observer*>PyCapsule_GetPointer(journal.observer(), b"Observer")

    def search(self, together, bint alf, bint writes, bint by_ctu=False):
        """Decide and deblock. `together(task)` runs a task on this thread, and on any others.

        If it `writes`, it also writes the header and the CTUs. Without `alf`, it finishes the planes.
        Sharing `by_ctu` suits a picture that has all threads to itself; it changes no decision.
        """
        cdef CurrentPicture* picture = &self.working.current
        cdef SymbolCoder coder
        cdef int i
        if picture.tools.weighted_prediction and picture.reference_count:
            import_weight_samples(&self.task)
            for i in range(picture.reference_count):
                picture.header.weights[i] = find_weight(&self.task, i)
        self.working.apply_weights()
        self.prepare_ibc()
        self.task.has_alf, self.task.alf_guide = alf and picture.tools.alf, &self.working.alf_guide.plane
        self.wavefront = Wavefront()
        self.wavefront.prepare(&self.task, self.working.layout.pool, by_ctu)
        with nogil:
            start_coder(&coder, WRITE, picture, picture.decoded.probabilities)
            start_probabilities(&coder, picture)
            project_motion(picture)
        cdef bint varies_anyway = picture.header.varying_qp
        picture.header.varying_qp |= self.floor is not None
        if writes:
            self.write_header()
            self.wavefront.writer = &self.writer
        if not self.task.has_alf:
            self.working.prepare_outputs(self.outputs)
            self.wavefront.outputs = self.outputs
        together(self.wavefront.work)
        if self.floor and not self.floor.mended.any():
            picture.header.varying_qp = varies_anyway

    def write_header(self):
        """The syntax stores each field again as it writes it, so no `filter` may run meanwhile."""
        cdef CurrentPicture* picture = &self.working.current
        start_coder(&self.writer, WRITE, picture, picture.decoded.probabilities)
        start_encoder(&self.writer.encoder)
        code_header(&self.writer, picture)

    cdef prepare_ibc(self):
        """Only key frames of screens are searched for copies."""
        cdef CurrentPicture* picture = &self.working.current
        if not picture.tools.ibc or picture.reference_count:
            return
        self.import_source()
        with nogil:
            picture.header.uses_ibc = looks_like_a_screen(self.task.source)
        if not picture.header.uses_ibc:
            return
        cdef size_t samples = self.task.source[0].w * self.task.source[0].h
        cdef bytearray matches = bytearray(picture.rows * picture.columns * sizeof(CopyMatches))
        cdef bytearray room = bytearray(4 * (samples + (1 << FINGERPRINT_BITS)) + 2 * samples)
        cdef CopyMatches* copies = <CopyMatches*><char*>matches
        cdef int32_t* earlier = <int32_t*><char*>room
        cdef int32_t* latest = earlier + samples
        with nogil:
            find_copies(copies, &self.task, <int16_t*>(latest + (1 << FINGERPRINT_BITS)), earlier, latest)
        self.task.copies = copies
        self.held.append(matches)

    def filter(self, int plane, int rounds):
        """Decide a plane's ALF, and finish it. With no `rounds` of fitting, a reference's is tried."""
        cdef CurrentPicture* picture = &self.working.current
        cdef Memory room
        if not (self.task.has_alf and 0 <= plane < picture.plane_count):
            raise ValueError(f"there is no plane {plane} to filter")
        room = self.working.layout.pool.take(sizeof(AlfSearch) + ctu_count(picture) * ALF_CTU_BLOCKS)
        self.working.prepare_alf(plane)
        with nogil:
            picture.header.uses_alf[plane] = decide_alf(<AlfSearch*>room.data, &self.task, plane, rounds)
            if picture.header.uses_alf[plane] and self.task.floor:
                spare_floor_from_alf(&self.task, plane)
        if not picture.header.uses_alf[plane]:
            self.working.undo_alf(plane)
        self.working.finish_plane(plane)

    cdef void code_ctus(self, SymbolCoder* coder) noexcept nogil:
        cdef int row
        for row in range(self.working.current.ctu_rows):
            code_row(coder, &self.working.current, self.wavefront.rows[row].store, row)

    cdef void code_picture(self, SymbolCoder* coder) noexcept nogil:
        code_header(coder, &self.working.current)
        self.code_ctus(coder)
        code_alf(coder, &self.working.current)

    def write_ctus(self):
        """The part of `write` that need not wait for ALF. It follows `write_header`."""
        with nogil:
            self.code_ctus(&self.writer)

    def write(self):
        """The payload under the arithmetic coder, after `write_ctus`."""
        code_alf(&self.writer, &self.working.current)
        return finish_encoder(&self.writer.encoder) or b"\0"

    def record(self):
        """The symbols for another entropy stage: a bytearray of int32 for each track."""
        cdef SymbolCoder coder
        cdef Tape tape
        cdef int track
        memset(&tape, 0, sizeof(Tape))
        start_coder(&coder, RECORD, &self.working.current, self.working.current.decoded.probabilities)
        coder.tape = &tape
        with nogil:
            self.code_picture(&coder)  # the first run only counts
        tracks = [bytearray(sizeof(int32_t) * tape.positions[track]) for track in range(TRACKS)]
        for track in range(TRACKS):
            tape.values[track], tape.positions[track] = <int32_t*><char*>tracks[track], 0
        with nogil:
            self.code_picture(&coder)
            coder.mode = ADAPT  # so that later pictures are decided as under the arithmetic coder
            self.code_picture(&coder)
        return tracks

    def log_bins(self, int most):
        """For training: the band of quantisers, the bins, and the reference that gave the probabilities."""
        cdef SymbolCoder coder
        log = np.zeros(most, np.uint16)
        cdef BinCounts counts = BinCounts(<uint16_t*>writable(log, most, 2), 0, most, NULL, NULL, 0)
        start_coder(&coder, COUNT, &self.working.current, self.working.current.decoded.probabilities)
        coder.counts = &counts
        self.code_picture(&coder)
        cdef const CurrentPicture* picture = &self.working.current
        return qp_band(picture), log[:counts.logged].copy(), picture.header.context_reference


def secondary_set_of(int w, int h, int mode):
    """For training: the class of size, the set, and whether the block is transposed."""
    cdef SecondarySet found = secondary_set(w, h, conventional_mode(mode))
    return found.size_class, found.number, found.transposed


cdef int nearest_in_quantiser(const CurrentPicture* picture) noexcept nogil:
    """The reference whose probabilities should suit this picture best, or -1 for none."""
    cdef int qp = picture.header.qp
    if not picture.tools.inherit_contexts or not picture.reference_count:
        return -1
    if picture.reference_count == 1:
        return 0
    return magnitude(picture.references[1].header.qp - qp) < magnitude(picture.references[0].header.qp - qp)
