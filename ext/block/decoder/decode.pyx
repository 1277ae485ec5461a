"""Decoding a picture: one thread reads its CUs, and any number reconstruct and filter them, row by row.

Reading needs no samples, so it can run ahead. A row then goes through reconstruction, the loop filters and
the output while it is in the cache. dav1d divides the work in the same way.
"""

from codec._ext.entropy.binary cimport start_decoder

include "block/common/common.pxi"
include "inspection.pxi"

TRACK_COUNT = TRACKS

cdef enum:
    WAVEFRONT_LAG = 2  # an intra CU looks at the CTU above and to its right
    SPARE_BANDS = 3  # are finished last, by a thread that would otherwise wait for the last row


cdef class Decoding:
    """`payload` is bytes, or the tape as a list of bytes of int32. Any payload decodes to some picture.

    With an `inspection`, it stops before the loop filters.
    """

    cdef WorkingPicture working
    cdef CurrentPicture* picture
    cdef Inspection inspection
    cdef object payload
    cdef Tape tape
    cdef Memory memory
    cdef CodingUnit* cus
    cdef int16_t* levels
    cdef int* cu_starts  # of each CTU, and then the end
    cdef const Plane* guide
    cdef Output outputs[3]
    cdef Progress progress
    cdef Counter readings_taken, rows_taken, bands_taken, bands_deblocked, finishes_taken, bands_ready
    cdef Counter rows_read  # ALF's syntax counts as one more
    cdef Counter* ctus_done  # by row
    cdef SymbolCoder coder  # behind the counters' padding, as the reader writes it all the time

    def __cinit__(self):
        start_progress(&self.progress)

    def __dealloc__(self):
        end_progress(&self.progress)

    def __init__(self, WorkingPicture working not None, payload, Inspection inspection=None):
        cdef int plane
        self.working, self.picture, self.inspection = working, &working.current, inspection
        self.start_reading(payload)
        code_header(&self.coder, self.picture)
        self.make_room()
        if inspection is not None:
            inspection.start(working)
            return
        self.guide = &working.alf_guide.plane
        for plane in range(self.picture.plane_count):
            working.prepare_alf(plane)
        working.prepare_outputs(self.outputs)

    cdef start_reading(self, payload):
        cdef CurrentPicture* picture = self.picture
        cdef bytes data
        cdef int track
        self.payload = payload
        if isinstance(payload, bytes):
            data = payload
            start_coder(&self.coder, READ, picture, picture.decoded.probabilities)
            start_decoder(&self.coder.decoder, data, len(data))
            return
        start_coder(&self.coder, REPLAY, picture, picture.decoded.probabilities)
        self.coder.tape = &self.tape
        for track in range(<int>TRACKS):
            data = payload[track]
            self.tape.values[track] = <int32_t*><char*>data
            self.tape.lengths[track] = len(data) // sizeof(int32_t)

    cdef make_room(self):
        """For the most that a picture can hold. Only the start of each array is touched, as a rule."""
        cdef size_t ctus = ctu_count(self.picture), rows = self.picture.ctu_rows
        cdef size_t ctu_bytes = CTU_CUS * sizeof(CodingUnit) + CTU_LEVELS * sizeof(int16_t)
        self.memory = self.working.layout.pool.take(
            rows * sizeof(Counter) + (ctus + 1) * sizeof(int) + ctus * ctu_bytes, SPARSE
        )
        self.ctus_done = <Counter*>self.memory.data
        self.cu_starts = <int*>(self.ctus_done + rows)
        self.cus = <CodingUnit*>(self.cu_starts + ctus + 1)
        self.levels = <int16_t*>(self.cus + ctus * CTU_CUS)
        memset(self.ctus_done, 0, rows * sizeof(Counter))

    def run(self, together):
        """`together(task)` runs a task on this thread, and on as many others as it likes."""
        self.working.apply_weights()
        together(self.work)
        if self.inspection is not None:
            self.inspection.finish(self.working)

    def read(self):
        """Read the payload, unless another call does. This may come before `run`.

        The references need only have been read themselves.
        """
        cdef int plane
        if take_next(&self.readings_taken, 1) < 0:
            return
        with nogil:
            self.read_syntax()
        for plane in range(self.picture.plane_count):
            if not self.picture.header.uses_alf[plane]:
                self.working.undo_alf(plane)
        advance_count(&self.progress, &self.rows_read)

    def work(self):
        """The first thread to come reads the payload. Then each takes rows until none is left."""
        self.read()
        with nogil:
            self.take_rows()

    cdef void read_syntax(self) noexcept nogil:
        cdef CurrentPicture* picture = self.picture
        cdef uint8_t splits[CTU_NODES]
        cdef Decisions store = Decisions(&splits[0], self.cus, self.levels, 0, 0, 0)
        cdef Area area
        cdef int row, column
        project_motion(picture)
        self.cu_starts[0] = 0
        for row in range(picture.ctu_rows):
            fill_projection(picture, row)
            for column in range(picture.ctu_columns):
                area, store.split_count, store.cu_count = ctu_area(column, row), 0, 0
                code_tree(&self.coder, picture, &area, &store)
                if self.inspection is not None:
                    self.inspection.note_ctu(picture, &area, store)
                store.cus += store.cu_count
                self.cu_starts[row * picture.ctu_columns + column + 1] = store.cus - self.cus
            advance_count(&self.progress, &self.rows_read)
        code_alf(&self.coder, picture)

    cdef void take_rows(self) noexcept nogil:
        """The filters follow closely, unless blocks may be copied."""
        cdef int row, rows = self.picture.ctu_rows
        while True:
            row = take_next(&self.rows_taken, rows)
            if row < 0:
                break
            self.reconstruct_row(row)
            if not self.picture.header.uses_ibc:
                self.filter_what_is_ready()
        self.filter_the_rest()

    cdef void filter_what_is_ready(self) noexcept nogil:
        """While rows are left, one of those is better than waiting for another thread."""
        cdef const CurrentPicture* picture = self.picture
        cdef int band, rows = picture.ctu_rows
        while True:
            band = count_of(&self.bands_deblocked)
            if band >= rows or count_of(self.ctus_done + band) < picture.ctu_columns:
                return
            if not self.deblock_next(band + 1):
                return
            if has_count(&self.rows_read, rows + 1):  # ALF waits for its syntax
                self.finish_bands(min(band + 1, rows - SPARE_BANDS))

    cdef void filter_the_rest(self) noexcept nogil:
        cdef int bands = band_count(self.picture)
        if has_count(&self.rows_read, self.picture.ctu_rows + 1):
            self.finish_bands(count_of(&self.bands_deblocked))
        while self.deblock_next(bands):
            pass
        await_count(&self.progress, &self.rows_read, self.picture.ctu_rows + 1)
        self.finish_bands(bands)

    cdef void reconstruct_row(self, int row) noexcept nogil:
        """Only an intra CU needs samples of the row above. Copies reach further, so then every CTU waits."""
        cdef const CurrentPicture* picture = self.picture
        cdef int column, i, columns = picture.ctu_columns
        cdef const int* starts = self.cu_starts + row * columns
        cdef bint waits
        await_count(&self.progress, &self.rows_read, row + 1)
        for column in range(columns):
            waits = picture.header.uses_ibc
            for i in range(starts[column], starts[column + 1]):
                waits |= self.cus[i].kind == INTRA
            if waits and row:
                await_count(&self.progress, self.ctus_done + row - 1, min(column + WAVEFRONT_LAG, columns))
            for i in range(starts[column], starts[column + 1]):
                reconstruct(picture, self.cus + i, self.levels, False)
            advance_count(&self.progress, self.ctus_done + row)

    cdef bint deblock_next(self, int stop) noexcept nogil:
        """Deblock a band, unless all before `stop` are taken."""
        cdef const CurrentPicture* picture = self.picture
        cdef int band = take_next(&self.bands_taken, stop) if self.inspection is None else -1
        if band < 0:
            return False
        cdef int last_row = picture.ctu_rows - 1
        cdef int needed_row = last_row if picture.header.uses_ibc else min(band, last_row)
        await_count(&self.progress, self.ctus_done + needed_row, picture.ctu_columns)
        await_count(&self.progress, &self.bands_deblocked, band)
        deblock_band(picture, band)
        advance_count(&self.progress, &self.bands_deblocked)
        return True

    cdef void finish_bands(self, int stop) noexcept nogil:
        """A deblocked band can go through ALF, and out."""
        cdef const CurrentPicture* picture = self.picture
        cdef int band, plane
        while self.inspection is None:
            band = take_next(&self.finishes_taken, stop)
            if band < 0:
                return
            await_count(&self.progress, &self.bands_deblocked, band + 1)
            await_count(&self.progress, &self.bands_ready, band)
            ready_band_for_alf(picture, band, picture.header.uses_alf, self.guide)
            advance_count(&self.progress, &self.bands_ready)
            for plane in range(picture.plane_count):
                if picture.header.uses_alf[plane]:
                    apply_alf_band(picture, plane, band, self.guide)
                finish_band(picture, plane, band, self.outputs + plane)
