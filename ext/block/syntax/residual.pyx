"""The syntax of a unit's residual: which blocks have levels, the quantiser, and each block's transform."""

from codec._ext.block.contexts cimport (
    C_BASIS, C_CHROMA_CODED, C_CODED, C_PARTS, C_QP, C_RESIDUAL, NUMBER,
)
from codec._ext.block.levels cimport Shape, code_levels, shape_of
from codec._ext.block.model cimport (
    BASES, GROUP, INTRA, MAX_QP, QP_DELTA, SENT, SINES, SKIP, has_chroma, has_luma, log2_of,
)
from codec._ext.block.partition cimport part_count
from codec._ext.block.reconstruct cimport FIRST_CHROMA, block_of
from codec._ext.block.symbols cimport (
    HEADERS, INDICES, LEARN, PATTERNS, PRICE, flag, index, is_reading, signed_number,
)
from codec._ext.block.syntax.neighbours cimport size_class
from codec._ext.block.table cimport clip
from codec._ext.block.transform cimport scan_of


cdef int basis_choice(const Scene* scene, const Block* block, int choice) noexcept nogil:
    """The bases in the order of their codes, and the reverse: small intra blocks put the sines first."""
    if choice <= SINES and has_bases(scene, block) and block.mode >= 0 and max(block.w, block.h) <= 16:
        return SINES - choice
    return choice


cdef void code_basis(Coder* coder, const Scene* scene, const Block* block, Levels* coded) noexcept nogil:
    cdef int size = min((log2_of(block.w * block.h) - 3) // 2, 3), choice
    if has_bases(scene, block):
        choice = basis_choice(scene, block, coded.basis)
        choice = index(coder, INDICES, C_BASIS + 5 * (2 * size + (block.mode >= 0)), choice, BASES)
        coded.basis = basis_choice(scene, block, choice)


cdef inline bint code_presence(Coder* coder, int context, Levels* coded, bint certain) noexcept nogil:
    """Whether a block has levels. A reader learns how many later, and notes 1 for now."""
    cdef bint present = certain or flag(coder, PATTERNS, context, coded.count != 0)
    if is_reading(coder):
        coded.count = present
    return present


cdef void code_pattern(Coder* coder, const Scene* scene, Unit* unit) noexcept nogil:
    """Which of the unit's blocks have levels. An inter unit that gets past the first flag has some."""
    cdef int size = size_class(&unit.area), part, context, seen = 0
    cdef bint intra = unit.kind == INTRA, chroma = False, certain
    if unit.kind == SKIP:
        return
    if not intra and unit.source == SENT:
        if not flag(coder, PATTERNS, C_RESIDUAL + size, has_luma(unit) or has_chroma(unit)):
            return
    if scene.plane_count > 1:
        context = C_CHROMA_CODED + 3 * (4 * intra + (size + 1) // 2)
        chroma = code_presence(coder, context, &unit.levels[FIRST_CHROMA], False)
        chroma |= code_presence(coder, context + 1 + chroma, &unit.levels[FIRST_CHROMA + 1], False)
    if not intra:
        if chroma and not flag(coder, PATTERNS, C_CODED, has_luma(unit)):
            return
        if scene.tools.transform_split:
            unit.parts = index(coder, PATTERNS, C_PARTS + 3 * size, unit.parts, 4)
    cdef int parts = part_count(unit.parts)
    for part in range(parts):
        context = C_CODED + 3 * (4 * intra + unit.parts) + (1 + (seen > 0) if part else 0)
        if parts == 1:
            context += chroma + (size > 2 and not chroma) * 2
        certain = not intra and not seen and part == parts - 1
        seen += code_presence(coder, context, &unit.levels[part], certain)


cdef void code_qp(Coder* coder, const Scene* scene, Unit* unit) noexcept nogil:
    """A group's first unit with levels sets its quantiser; a unit larger than a group has its own."""
    cdef int group = (unit.area.y // GROUP) * scene.columns + unit.area.x // GROUP, steps
    if max(unit.area.w, unit.area.h) > GROUP:
        group = -1
    if scene.frame.header.varying_qp and (group < 0 or group != coder.last_group):
        steps = signed_number(coder, HEADERS, C_QP, NUMBER, (unit.qp - coder.last_qp) // QP_DELTA, MAX_QP)
        coder.last_qp, coder.last_group = clip(coder.last_qp + steps * QP_DELTA, 0, MAX_QP), group
    unit.qp = coder.last_qp


cdef void code_residual(Coder* coder, const Scene* scene, Unit* unit, Decisions* store) noexcept nogil:
    cdef Levels* coded
    cdef Block block
    cdef Shape shape
    cdef int which
    code_pattern(coder, scene, unit)
    if not (has_luma(unit) or has_chroma(unit)):
        return
    if coder.mode != PRICE and coder.mode != LEARN:  # a row's search does not know what came before it
        code_qp(coder, scene, unit)
    for which in range(FIRST_CHROMA + 2):
        coded = &unit.levels[which]
        if not coded.count:
            continue
        block = block_of(scene, unit, which)
        code_basis(coder, scene, &block, coded)
        shape = shape_of(scan_of(block.w, block.h), block.chroma, block.mode >= 0, coded.basis)
        if is_reading(coder):
            coded.offset = store.level_count
        coded.count = code_levels(coder, &shape, store.levels + coded.offset, coded.count)
        if is_reading(coder):
            store.level_count += coded.count
