from codec._ext.block.model cimport MAX_KEPT, Decisions, Levels, Scene, Unit
from codec._ext.block.residual cimport Block
from codec._ext.block.symbols cimport Coder

cdef int basis_choice(const Scene* scene, const Block* block, int choice) noexcept nogil
cdef void code_basis(Coder* coder, const Scene* scene, const Block* block, Levels* coded) noexcept nogil
cdef void code_pattern(Coder* coder, const Scene* scene, Unit* unit) noexcept nogil
cdef void code_residual(Coder* coder, const Scene* scene, Unit* unit, Decisions* store) noexcept nogil


cdef inline bint has_bases(const Scene* scene, const Block* block) noexcept nogil:
    return scene.tools.bases and not block.chroma and max(block.w, block.h) <= MAX_KEPT
