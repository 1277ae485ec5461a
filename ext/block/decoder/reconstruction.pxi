"""From a picture's CUs to its samples, on any number of threads.

There are three steps: reconstructing a row of CTUs, deblocking a band, and finishing a band. A thread that
completes what a step needs takes that step too, while the samples are in its cache.
"""

cdef enum:
    WAVEFRONT_LAG = 2  # an intra CU looks at the CTU above and to its right


cdef struct Strip:
    # How far a row of CTUs has come, and the band of the same number.
    bint needs_row_above  # for any of its CTUs; known once the row is read
    Counter row_claim, ctus_read, ctus_done
    Counter deblocking_claim, deblocked
    Counter finishing_claim


cdef class Reconstruction:
    """A reader fills `cus` and `levels`, tells of each CTU, and at the end advances `all_read`."""

    cdef const CurrentPicture* picture
    cdef Memory memory
    cdef Strip* strips
    cdef CodingUnit* cus
    cdef int16_t* levels
    cdef int* cu_starts  # of each CTU, and then the end
    cdef const Plane* guide  # null, if the picture is to stay unfiltered
    cdef Output outputs[3]
    cdef Progress progress
    cdef Counter rows_taken, deblockings_taken, finishes_taken
    cdef Counter all_read  # ALF's syntax too

    def __cinit__(self):
        start_progress(&self.progress)

    def __dealloc__(self):
        end_progress(&self.progress)

    def __init__(self, WorkingPicture working not None, bint filters):
        cdef int plane
        self.picture = &working.current
        self.make_room(working.layout.pool)
        if filters:
            self.guide = &working.alf_guide.plane
            for plane in range(self.picture.plane_count):
                working.prepare_alf(plane)
            working.prepare_outputs(self.outputs)

    cdef make_room(self, Pool pool):
        """For the most that a picture can hold. Only the start of each array is touched, as a rule."""
        cdef size_t ctus = ctu_count(self.picture), bands = band_count(self.picture)
        cdef size_t ctu_bytes = CTU_CUS * sizeof(CodingUnit) + CTU_LEVELS * sizeof(int16_t)
        self.memory = pool.take(bands * sizeof(Strip) + (ctus + 1) * sizeof(int) + ctus * ctu_bytes, SPARSE)
        self.strips = <Strip*>self.memory.data
        self.cu_starts = <int*>(self.strips + bands)
        self.cus = <CodingUnit*>(self.cu_starts + ctus + 1)
        self.levels = <int16_t*>(self.cus + ctus * CTU_CUS)
        memset(self.strips, 0, bands * sizeof(Strip))
        self.cu_starts[0] = 0

    cdef void add_ctu(self, int column, int row, int cu_count) noexcept nogil:
        cdef int ctu = row * self.picture.ctu_columns + column
        self.cu_starts[ctu + 1] = self.cu_starts[ctu] + cu_count
        if self.needs_row_above(ctu):
            self.strips[row].needs_row_above = True
        advance_count(&self.progress, &self.strips[row].ctus_read)

    cdef inline bint needs_row_above(self, int ctu) noexcept nogil:
        """Only an intra CU at the CTU's top does. Copies reach further, so with those every CTU counts."""
        cdef bint needs = self.picture.header.uses_ibc
        cdef int i
        for i in range(self.cu_starts[ctu], self.cu_starts[ctu + 1]):
            needs |= self.cus[i].kind == INTRA and self.cus[i].area.y % CTU_SIZE == 0
        return needs

    cdef void work(self) noexcept nogil:
        """Where blocks may be copied, no band is filtered before the last row is done."""
        cdef int row = self.take_row(-1)
        while row >= 0:
            self.reconstruct_row(row)
            if self.guide and not self.picture.header.uses_ibc:
                self.filter_if_ready(row)
                self.filter_if_ready(row + 1)
            row = self.take_row(row)
        if self.guide:
            self.filter_the_rest()

    cdef int take_row(self, int latest) noexcept nogil:
        """The one below a thread's latest, if that is free. -1 once all are taken."""
        cdef int row = latest + 1 if latest + 1 < self.picture.ctu_rows else 0
        while row >= 0 and not claim(&self.strips[row].row_claim, &self.rows_taken):
            row = self.row_to_start_at()
        return row

    cdef int row_to_start_at(self) noexcept nogil:
        """Within the longest run of free rows, if one there needs none above it; else that run's first.

        So each thread keeps to a part of the picture, and mostly to the part that it has cached of the
        references. The thread that comes down from above gets less, as it has bands left from the reading.
        """
        cdef int row, first = -1, longest = 0, length = 0, rows = self.picture.ctu_rows
        for row in range(rows):
            length = 0 if count_of(&self.strips[row].row_claim) else length + 1
            if length > longest:
                first, longest = row + 1 - length, length
        if self.is_all_read():
            for row in range(first + longest // 3, first + longest):
                if not self.strips[row].needs_row_above:
                    return row
        return first

    cdef void reconstruct_row(self, int row) noexcept nogil:
        cdef int column, ctu, i, columns = self.picture.ctu_columns
        cdef Strip* strip = self.strips + row
        for column in range(columns):
            ctu = row * columns + column
            await_count(&self.progress, &strip.ctus_read, column + 1)
            if row and self.needs_row_above(ctu):
                await_count(&self.progress, &(strip - 1).ctus_done, min(column + WAVEFRONT_LAG, columns))
            for i in range(self.cu_starts[ctu], self.cu_starts[ctu + 1]):
                reconstruct(self.picture, self.cus + i, self.levels, False)
            advance_count(&self.progress, &strip.ctus_done)

    cdef inline bint is_all_read(self) noexcept nogil:
        return count_of(&self.all_read)

    cdef inline bint has_row(self, int row) noexcept nogil:
        """Beyond the picture, the nearest row stands in."""
        row = clip(row, 0, self.picture.ctu_rows - 1)
        return count_of(&self.strips[row].ctus_done) == self.picture.ctu_columns

    cdef void filter_if_ready(self, int band) noexcept nogil:
        if self.has_row(band - 1) and self.has_row(band):
            self.deblock(band)
            self.finish_if_ready(band)
            if band + 1 < band_count(self.picture):
                self.finish_if_ready(band + 1)

    cdef void finish_if_ready(self, int band) noexcept nogil:
        if count_of(&self.strips[max(band - 1, 0)].deblocked) and count_of(&self.strips[band].deblocked):
            if self.is_all_read():
                self.finish(band)

    cdef void filter_the_rest(self) noexcept nogil:
        """The bands that came before ALF's syntax did go first, as they need no waiting."""
        cdef int band, bands = band_count(self.picture)
        for band in range(bands if self.picture.header.uses_ibc else 0):
            self.deblock(band)
        for band in range(bands):
            self.finish_if_ready(band)
        for band in range(bands):
            self.finish(band)

    cdef void deblock(self, int band) noexcept nogil:
        """Unless another thread does. Until ALF's syntax is read, any plane may turn out to use it."""
        cdef const CurrentPicture* picture = self.picture
        cdef bint[3] any_plane = [picture.tools.alf, picture.tools.alf, picture.tools.alf]
        cdef const bint* alf_planes = any_plane
        cdef int row, stop = picture.ctu_rows if picture.header.uses_ibc else min(band + 1, picture.ctu_rows)
        if not claim(&self.strips[band].deblocking_claim, &self.deblockings_taken):
            return
        for row in range(max(band - 1, 0), stop):
            await_count(&self.progress, &self.strips[row].ctus_done, picture.ctu_columns)
        if self.is_all_read():
            alf_planes = picture.header.uses_alf
        deblock_band(picture, band, alf_planes, self.guide)
        advance_count(&self.progress, &self.strips[band].deblocked)

    cdef void finish(self, int band) noexcept nogil:
        """Its seam, ALF, the border and the output; unless another thread does."""
        cdef const CurrentPicture* picture = self.picture
        cdef int plane
        if not claim(&self.strips[band].finishing_claim, &self.finishes_taken):
            return
        await_count(&self.progress, &self.all_read, 1)
        await_count(&self.progress, &self.strips[max(band - 1, 0)].deblocked, 1)
        await_count(&self.progress, &self.strips[band].deblocked, 1)
        deblock_seam(picture, band, picture.header.uses_alf, self.guide)
        for plane in range(picture.plane_count):
            if picture.header.uses_alf[plane]:
                apply_alf_band(picture, plane, band, self.guide)
            finish_band(picture, plane, band, self.outputs + plane)
