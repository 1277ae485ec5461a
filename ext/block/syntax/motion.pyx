"""The syntax of an inter unit's motion: taken from a candidate, or sent as a difference from one."""

from codec._ext.block.candidates cimport (
    NUDGE_LENGTHS, NUDGED_CANDIDATES, PREDICTOR_SOURCES, Predictor, find_predictors, may_warp,
    merge_candidates, nudged, projected_motion, round_to, same_vector, straddles, vector_of, warp_bits,
)
from codec._ext.block.contexts cimport (
    C_CANDIDATE, C_DIFFERENCE, C_MERGE, C_MIRROR, C_NUDGE, C_NUDGED, C_PAIR, C_PRECISION, C_PREDICTOR,
    C_PROJECTED, C_REFERENCE, C_WARP, C_WARPED, C_WEDGED, CANDIDATES, NUMBER,
)
from codec._ext.block.model cimport (
    MERGED, NUDGED, PROJECTED, SENT, SKIP, VECTOR_LIMIT, WEDGED, Area, Vector, is_pair, is_warped,
)
from codec._ext.block.symbols cimport (
    INDICES, KINDS, VECTORS, flag, index, is_reading, signed_number, uniform,
)
from codec._ext.block.syntax.neighbours cimport cell_above, cell_left, size_class
from codec._ext.block.table cimport clip
from codec._ext.block.wedges cimport WEDGE_CANDIDATES, WEDGES

cdef enum:
    WARP_STEP_LIMIT = 511


cdef int precision_count(const Scene* scene) noexcept nogil:
    return 5 - scene.frame.header.finest


cdef int precision_bits(const Scene* scene, int choice) noexcept nogil:
    """Log2 of the step of a vector's difference: quarters come first, then halves, wholes and eighths."""
    return 1 if choice == 3 else max(scene.frame.header.finest, 2) + choice


cdef int code_source(Coder* coder, const Scene* scene, const Unit* unit) noexcept nogil:
    cdef const Area* area = &unit.area
    cdef int size = size_class(area), near
    cdef bint skip = unit.kind == SKIP
    if not skip and not flag(coder, KINDS, C_MERGE + size, unit.source != SENT):
        return SENT
    if scene.tools.temporal and size:
        near = (cell_left(scene, area).source == PROJECTED) + (cell_above(scene, area).source == PROJECTED)
        if flag(coder, KINDS, C_PROJECTED + 3 * (size > 3) + near, unit.source == PROJECTED):
            return PROJECTED
    if scene.tools.wedges and flag(coder, KINDS, C_WEDGED + size, unit.source == WEDGED):
        return WEDGED
    if scene.tools.nudge and flag(coder, KINDS, C_NUDGED + skip, unit.source == NUDGED):
        return NUDGED
    return MERGED


cdef void code_merge(Coder* coder, Unit* unit) noexcept nogil:
    cdef int other
    if unit.source == MERGED:
        unit.candidate = index(
            coder, INDICES, C_CANDIDATE + CANDIDATES * (unit.kind == SKIP), unit.candidate, CANDIDATES
        )
    elif unit.source == NUDGED:
        unit.candidate = index(
            coder, INDICES, C_CANDIDATE + 2 * CANDIDATES, unit.candidate, NUDGED_CANDIDATES
        )
        other = index(coder, INDICES, C_NUDGE, unit.nudge >> 2, NUDGE_LENGTHS)
        unit.nudge = 4 * other + uniform(coder, INDICES, unit.nudge & 3, 4)
    elif unit.source == WEDGED:
        unit.wedge = uniform(coder, INDICES, unit.wedge, WEDGES)
        unit.candidate = index(coder, INDICES, C_CANDIDATE + 3 * CANDIDATES, unit.candidate, WEDGE_CANDIDATES)
        other = unit.other_candidate - (unit.other_candidate > unit.candidate)
        other = index(coder, INDICES, C_CANDIDATE + 4 * CANDIDATES, other, WEDGE_CANDIDATES - 1)
        unit.other_candidate = other + (other >= unit.candidate)


cdef void take_merged(const Scene* scene, Unit* unit) noexcept nogil:
    cdef Motion candidates[CANDIDATES]
    cdef const Area* area = &unit.area
    if unit.source == PROJECTED:
        unit.motion = projected_motion(scene, area.x, area.y)
        return
    merge_candidates(scene, area, candidates, 1 + max(unit.candidate, unit.other_candidate))
    unit.motion = candidates[unit.candidate]
    if unit.source == NUDGED:
        unit.motion = nudged(scene, &unit.motion, unit.nudge)
    elif unit.source == WEDGED:
        unit.other = candidates[unit.other_candidate]


cdef void code_references(Coder* coder, const Scene* scene, Unit* unit) noexcept nogil:
    """One reference, or two in order; they may be the same one."""
    cdef Motion* motion = &unit.motion
    cdef int count = scene.reference_count, first, choice
    cdef bint pair = flag(coder, KINDS, C_PAIR + size_class(&unit.area), is_pair(motion))
    first = motion.references[0] = index(coder, INDICES, C_REFERENCE + 4 * pair, motion.references[0], count)
    if not pair:
        motion.references[1] = -1
        return
    choice = index(coder, INDICES, C_REFERENCE + 4 * (2 + first), motion.references[1] - first, count - first)
    motion.references[1] = first + choice


cdef Vector code_difference(Coder* coder, Vector difference, int precision) noexcept nogil:
    cdef int context = C_DIFFERENCE + 3 * NUMBER * (precision > 0)
    difference.x = signed_number(coder, VECTORS, context, NUMBER, difference.x, VECTOR_LIMIT)
    context += NUMBER * (1 + (difference.x != 0))
    difference.y = signed_number(coder, VECTORS, context, NUMBER, difference.y, VECTOR_LIMIT)
    return difference


cdef void code_warp(Coder* coder, Unit* unit, int slot, const Predictor* predictor) noexcept nogil:
    """Zooms and turns are common, so the second row of the matrix is predicted from the first."""
    cdef signed char* warp = unit.motion.warps[slot]
    cdef int k, bits, guess, steps
    for k in range(4):
        bits, guess = warp_bits(&unit.area, k), predictor.warp[k]
        if k == 2:
            guess -= warp[1] - predictor.warp[1]
        elif k == 3:
            guess += warp[0] - predictor.warp[0]
        guess = round_to(guess, bits)
        steps = signed_number(
            coder, VECTORS, C_WARP + NUMBER * (k // 2), NUMBER, (warp[k] >> bits) - guess, WARP_STEP_LIMIT
        )
        warp[k] = clip((guess + steps) * (1 << bits), -128, 127)


cdef void code_sent(Coder* coder, const Scene* scene, Unit* unit, const Motion* candidates) noexcept nogil:
    cdef Motion* motion = &unit.motion
    cdef const Area* area = &unit.area
    cdef Predictor predictors[2]
    cdef Vector guess, mirrored, difference = Vector(0, 0)
    cdef int slot, bits, near
    cdef bint warped = False
    code_references(coder, scene, unit)
    if may_warp(scene, area):
        near = is_warped(&cell_left(scene, area).motion) + is_warped(&cell_above(scene, area).motion)
        warped = flag(coder, KINDS, C_WARPED + 3 * (size_class(area) // 2 - 1) + near, is_warped(motion))
    unit.precision = index(coder, INDICES, C_PRECISION + 4 * warped, unit.precision, precision_count(scene))
    bits = precision_bits(scene, unit.precision)
    for slot in range(1 + is_pair(motion)):
        find_predictors(scene, candidates, motion.references[slot], predictors)
        unit.predictors[slot] = index(coder, INDICES, C_PREDICTOR + slot, unit.predictors[slot], 2)
        guess = predictors[unit.predictors[slot]].vector
        guess = Vector(round_to(guess.x, bits), round_to(guess.y, bits))
        mirrored = Vector(-difference.x, -difference.y)
        difference = Vector(
            (motion.vectors[slot].x >> bits) - guess.x, (motion.vectors[slot].y >> bits) - guess.y
        )
        if (
            (mirrored.x or mirrored.y) and straddles(scene, motion)
            and flag(coder, KINDS, C_MIRROR, same_vector(difference, mirrored))
        ):
            difference = mirrored
        else:
            difference = code_difference(coder, difference, unit.precision)
        motion.vectors[slot] = vector_of(
            (guess.x + difference.x) * (1 << bits), (guess.y + difference.y) * (1 << bits)
        )
        if warped:
            code_warp(coder, unit, slot, &predictors[unit.predictors[slot]])


cdef void code_motion(Coder* coder, const Scene* scene, Unit* unit, const Motion* candidates) noexcept nogil:
    """`candidates` is the unit's merge list if the caller has it, or null."""
    cdef Motion found[PREDICTOR_SOURCES]
    unit.source = code_source(coder, scene, unit)
    if unit.source == SENT:
        if not candidates:
            merge_candidates(scene, &unit.area, found, PREDICTOR_SOURCES)
            candidates = found
        code_sent(coder, scene, unit, candidates)
    else:
        code_merge(coder, unit)
        if is_reading(coder):
            take_merged(scene, unit)
