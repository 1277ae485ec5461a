"""Encoding a picture: decide its trees, run the loop filters, and only then write."""

from libc.math cimport exp2, rint
from libc.stdint cimport int16_t, int32_t, uint32_t
from libc.string cimport memset

from codec._ext.block.contexts cimport CONTEXTS, start_coder
from codec._ext.block.deblock cimport deblock_picture
from codec._ext.block.model cimport CELL, DEPTH, MAX_QP, QP_STEPS, Area, Decisions, Header, Scene
from codec._ext.block.partition cimport tree_area
from codec._ext.block.picture cimport Canvas
from codec._ext.block.planes cimport Memory, Samples
from codec._ext.block.projection cimport project_motion
from codec._ext.block.search.fades cimport find_fade
from codec._ext.block.search.rows cimport Wavefront
from codec._ext.block.search.state cimport WEIGHT_BLOCK, Brief, Entry, Journal, Seeds
from codec._ext.block.search.wiener cimport choose_wiener
from codec._ext.block.symbols cimport RECORD, TALLY, TRACKS, WRITE, Coder, Tape
from codec._ext.block.syntax.picture cimport code_filtering, code_header, start_chances
from codec._ext.block.syntax.tree cimport code_tree
from codec._ext.block.table cimport clip
from codec._ext.block.wiener cimport prepare_guide
from codec._ext.entropy.binary cimport finish_encoder, start_encoder

import numpy as np

cdef double ERROR_PER_BIT = 0.1  # in squared steps: the slope of a quantiser's error against its rate


cdef double weight_at(double qp) noexcept nogil:
    """The bits that a unit of squared error is worth."""
    cdef double step = exp2((qp - 4) / 6) * (1 << (DEPTH - 8))
    return 1 / (ERROR_PER_BIT * step * step)


cdef class Encoding:
    """One trial of a picture. Call `seed` per reference, `aim`, `search`, `filter`, a writer, `finish`."""

    cdef Canvas canvas
    cdef Brief brief
    cdef Journal journal
    cdef Wavefront wavefront
    cdef list held
    cdef Memory weights

    def __init__(self, Canvas canvas not None, planes, effort):
        self.canvas, self.held = canvas, canvas.layout.imported(planes)
        self.brief.scene, self.brief.effort = &canvas.scene, effort
        for i, samples in enumerate(self.held):
            self.brief.source[i] = (<Samples>samples).plane

    def seed(self, int reference, vectors, int block):
        """Give the motion stage's field for a reference: rows by columns by (dx, dy), in quarter samples."""
        cdef bint fits = vectors.shape[2:] == (2,) and vectors.size and block > 0
        if not fits or not 0 <= reference < self.canvas.scene.reference_count:
            raise ValueError("the motion field does not fit")
        cdef bytes data = np.ascontiguousarray(vectors, np.int16).tobytes()
        self.held.append(data)
        rows, columns, _ = vectors.shape
        self.brief.seeds[reference] = Seeds(<const int16_t*><char*>data, columns, rows, block)

    def aim(self, double qp, offsets, double chroma_weight, int chroma_offset, int finest):
        """Set the quantiser. `offsets` adds to it for each block of 16x16, and may be None."""
        cdef Scene* scene = &self.canvas.scene
        cdef Header* header = &scene.frame.header
        cdef int rows = (scene.rows * CELL + WEIGHT_BLOCK - 1) // WEIGHT_BLOCK, i
        cdef int columns = (scene.columns * CELL + WEIGHT_BLOCK - 1) // WEIGHT_BLOCK
        offsets = np.broadcast_to(0 if offsets is None else offsets, (rows, columns))
        cdef bytes data = offsets.astype(np.float32).tobytes()
        cdef const float* added = <const float*><char*>data
        self.weights = self.canvas.layout.pool.take(rows * columns * sizeof(float))
        cdef float* weights = <float*>self.weights.data
        header.qp = clip(<int>rint(qp * QP_STEPS), 0, MAX_QP)
        header.chroma_offset, header.finest = chroma_offset, finest
        with nogil:
            for i in range(rows * columns):
                weights[i] = weight_at(qp + added[i])
                header.varying_qp |= not -1 < added[i] < 1
        self.brief.weights, self.brief.weight_columns = weights, columns
        self.brief.usual_weight, self.brief.chroma_weight = weight_at(qp), chroma_weight
        header.parent = 0 if scene.tools.inherit and scene.reference_count else -1
        if header.parent == 0 and scene.reference_count > 1:  # the one that was coded more like this picture
            i = abs(scene.references[0].header.qp - header.qp)
            header.parent = abs(scene.references[1].header.qp - header.qp) < i

    def keep_journal(self, bytearray room not None, unsigned int seed):
        """Have a search on one thread note what its steps gain, to train the advisor."""
        self.held.append(room)
        self.journal = Journal(<Entry*><char*>room, 0, len(room) // sizeof(Entry), seed, NULL)
        self.brief.journal = &self.journal

    @property
    def journal_length(self):
        return self.journal.count

    def search(self, together):
        """`together(task)` runs a task on this thread, and on as many others as it likes."""
        cdef Coder coder
        cdef int i
        for i in range(self.canvas.scene.reference_count if self.canvas.scene.tools.fades else 0):
            self.canvas.scene.frame.header.fades[i] = find_fade(&self.brief, i)
        self.canvas.apply_fades()
        self.wavefront = Wavefront()
        self.wavefront.prepare(&self.brief, self.canvas.layout.pool)
        with nogil:
            start_coder(&coder, WRITE, self.canvas.scene.frame.chances)
            start_chances(&coder, &self.canvas.scene)
            project_motion(&self.canvas.scene)
        together(self.wavefront.work)

    def filter(self, int rounds):
        """Run the loop filters, with so many rounds of training the Wiener filters; -1 leaves those out."""
        cdef Scene* scene = &self.canvas.scene
        cdef int plane
        cdef bint pays
        with nogil:
            if scene.tools.deblock:
                deblock_picture(scene)
            if scene.tools.wiener and scene.plane_count > 1:
                prepare_guide(scene, &self.canvas.guide.plane)
        for plane in range(scene.plane_count if scene.tools.wiener and rounds >= 0 else 0):
            self.canvas.prepare_filtering(plane)
            with nogil:
                pays = choose_wiener(&self.brief, plane, &self.canvas.guide.plane, rounds)
            scene.frame.header.filtered[plane] = pays
            if not pays:
                self.canvas.undo_filtering(plane)

    cdef void run(self, Coder* coder) noexcept nogil:
        cdef Scene* scene = &self.canvas.scene
        cdef Decisions store
        cdef Area area
        cdef int row, column
        code_header(coder, scene)
        for row in range(scene.tree_rows):
            store = self.wavefront.rows[row].store
            store.split_count = store.unit_count = 0
            for column in range(scene.tree_columns):
                area = tree_area(column, row)
                code_tree(coder, scene, &area, &store)
        code_filtering(coder, scene)

    def write(self):
        """The payload under the arithmetic coder."""
        cdef Coder coder
        with nogil:
            start_coder(&coder, WRITE, self.canvas.scene.frame.chances)
            start_encoder(&coder.encoder)
            self.run(&coder)
        return finish_encoder(&coder.encoder) or b"\0"

    def record(self):
        """The symbols for another entropy stage: a bytearray of int32 for each track."""
        cdef Coder coder
        cdef Tape tape
        cdef int track
        memset(&tape, 0, sizeof(Tape))
        start_coder(&coder, RECORD, self.canvas.scene.frame.chances)
        coder.tape = &tape
        with nogil:
            self.run(&coder)
        tracks = [bytearray(4 * tape.positions[track]) for track in range(TRACKS)]
        for track in range(TRACKS):
            tape.values[track], tape.positions[track] = <int32_t*><char*>tracks[track], 0
        with nogil:
            self.run(&coder)
        return tracks

    def tally(self):
        """How often each context coded a zero and a one: contexts by 2, as uint32."""
        cdef Coder coder
        counts = bytearray(2 * CONTEXTS * sizeof(uint32_t))
        start_coder(&coder, TALLY, self.canvas.scene.frame.chances)
        coder.tallies = <uint32_t*><char*>counts
        self.run(&coder)
        return np.frombuffer(counts, np.uint32).reshape(-1, 2)

    def finish(self):
        """The picture's planes as arrays, and the picture as a reference."""
        return self.canvas.finish()
