"""Decoding a picture: read each tree and reconstruct its units, then run the loop filters."""

from libc.stdint cimport int16_t, int32_t, uint8_t

from codec._ext.block.contexts cimport start_coder
from codec._ext.block.deblock cimport deblock_picture
from codec._ext.block.model cimport (
    INTRA, TREE_LEVELS, TREE_NODES, TREE_UNITS, VECTOR_BITS, Area, Decisions, Scene, Unit, is_pair,
)
from codec._ext.block.partition cimport tree_area
from codec._ext.block.picture cimport Canvas
from codec._ext.block.projection cimport project_motion
from codec._ext.block.reconstruct cimport reconstruct
from codec._ext.block.symbols cimport READ, REPLAY, TRACKS, Coder, Tape
from codec._ext.block.syntax.picture cimport code_filtering, code_header
from codec._ext.block.syntax.tree cimport code_tree
from codec._ext.block.wiener cimport filter_picture
from codec._ext.entropy.binary cimport start_decoder

TRACK_COUNT = TRACKS


cdef tuple describe(const Unit* unit):
    cdef int count = 0 if unit.kind == INTRA else 1 + is_pair(&unit.motion), slot
    cdef double scale = 1 << VECTOR_BITS
    vectors = [
        (unit.motion.vectors[slot].x / scale, unit.motion.vectors[slot].y / scale) for slot in range(count)
    ]
    kind = ("intra", "inter", "skip")[unit.kind]
    return unit.area.x, unit.area.y, unit.area.w, unit.area.h, kind, tuple(vectors)


cdef int decode_trees(Coder* coder, Scene* scene, list blocks, bint listing) except -1 nogil:
    cdef uint8_t splits[TREE_NODES]
    cdef Unit units[TREE_UNITS]
    cdef int16_t levels[TREE_LEVELS]
    cdef Decisions store
    cdef Area area
    cdef int row, column, i
    for row in range(scene.tree_rows):
        for column in range(scene.tree_columns):
            store, area = Decisions(&splits[0], &units[0], &levels[0], 0, 0, 0), tree_area(column, row)
            code_tree(coder, scene, &area, &store)
            for i in range(store.unit_count):
                reconstruct(scene, units + i, levels, False)
                if listing:
                    with gil:
                        blocks.append(describe(units + i))
    return 0


def decode(Canvas canvas not None, payload, list blocks=None):
    """Return the planes and the reference. `payload` is bytes, or the tape as a list of bytes of int32.

    Any payload decodes to some picture. With `blocks`, each unit's place, kind and vectors are added to it.
    """
    cdef Scene* scene = &canvas.scene
    cdef Coder coder
    cdef Tape tape
    cdef bytes data
    cdef int i
    cdef bint listing = blocks is not None
    if isinstance(payload, bytes):
        data = payload
        start_coder(&coder, READ, scene.frame.chances)
        start_decoder(&coder.decoder, data, len(data))
    else:
        start_coder(&coder, REPLAY, scene.frame.chances)
        coder.tape = &tape
        for i in range(<int>TRACKS):
            data = payload[i]
            tape.values[i], tape.lengths[i], tape.positions[i] = <int32_t*><char*>data, len(data) // 4, 0
    code_header(&coder, scene)
    canvas.apply_fades()
    with nogil:
        project_motion(scene)
        decode_trees(&coder, scene, blocks, listing)
        code_filtering(&coder, scene)
        if scene.tools.deblock:
            deblock_picture(scene)
    for i in range(scene.plane_count):
        if scene.frame.header.filtered[i]:
            canvas.prepare_filtering(i)
    with nogil:
        filter_picture(scene, &canvas.guide.plane)
    return canvas.finish()
