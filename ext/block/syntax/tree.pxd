from codec._ext.block.model cimport Area, Decisions, Scene
from codec._ext.block.symbols cimport Coder


cdef void code_tree(Coder* coder, const Scene* scene, const Area* area, Decisions* store) noexcept nogil
