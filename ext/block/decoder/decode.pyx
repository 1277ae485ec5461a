"""Decoding a picture: one thread reads its CUs, and any number reconstruct and filter them, row by row.

Reading needs no samples, so it can run ahead. A row then goes through reconstruction, the loop filters and
the output while it is in the cache. dav1d divides the work in the same way.
"""

from codec._ext.entropy.binary cimport start_decoder

include "block/common/common.pxi"
include "inspection.pxi"
include "reconstruction.pxi"

TRACK_COUNT = TRACKS


cdef class Decoding:
    """`payload` is bytes, or the tape as a list of bytes of int32. Any payload decodes to some picture.

    With an `inspection`, it stops before the loop filters.
    """

    cdef WorkingPicture working
    cdef CurrentPicture* picture
    cdef Inspection inspection
    cdef object payload
    cdef Tape tape
    cdef Reconstruction reconstruction
    cdef Counter readings_taken
    cdef SymbolCoder coder

    def __init__(self, WorkingPicture working not None, payload, Inspection inspection=None):
        self.working, self.picture, self.inspection = working, &working.current, inspection
        self.start_reading(payload)
        code_header(&self.coder, self.picture)
        self.reconstruction = Reconstruction(working, inspection is None)
        if inspection is not None:
            inspection.start(working)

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
        advance_count(&self.reconstruction.progress, &self.reconstruction.all_read)

    def work(self):
        """The first thread to come reads the payload. Then each takes rows until none is left."""
        self.read()
        with nogil:
            self.reconstruction.work()

    cdef void read_syntax(self) noexcept nogil:
        cdef CurrentPicture* picture = self.picture
        cdef uint8_t splits[CTU_NODES]
        cdef Decisions store = Decisions(
            &splits[0], self.reconstruction.cus, self.reconstruction.levels, 0, 0, 0
        )
        cdef Area area
        cdef int row, column
        project_motion(picture)
        for row in range(picture.ctu_rows):
            fill_projection(picture, row)
            for column in range(picture.ctu_columns):
                area, store.split_count, store.cu_count = ctu_area(column, row), 0, 0
                code_tree(&self.coder, picture, &area, &store)
                if self.inspection is not None:
                    self.inspection.note_ctu(picture, &area, store)
                self.reconstruction.add_ctu(column, row, store.cu_count)
                store.cus += store.cu_count
        code_alf(&self.coder, picture)
