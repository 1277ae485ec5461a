"""Everything that both sides run. The decoder and the encoder each compile their own copy of it, so that the
compiler can inline across files. All these files share one namespace, and the cimports below.
"""

from libc.math cimport log2, rint
from libc.stdint cimport INT16_MAX, int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcmp, memcpy, memset

from codec._ext.block.common.model cimport *
from codec._ext.block.common.picture cimport WorkingPicture
from codec._ext.block.common.syntax.contexts cimport *
from codec._ext.dsp.geometry cimport *
from codec._ext.dsp.kernels cimport kernels
from codec._ext.dsp.planes cimport *
from codec._ext.dsp.progress cimport *
from codec._ext.dsp.table cimport *
from codec._ext.entropy.binary cimport (
    EVEN_PROBABILITY, Decoder, Encoder, bit_length, decode_with, encode_with, split_of, take_part,
)

# In a module this large the compiler stops inlining, and the syntax then tests its mode at every bin.
cdef extern from *:
    """
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    """

include "dsp/interpolation.pxi"

include "partition.pxi"
include "cells.pxi"
include "reconstruct.pxi"

include "predict/intra.pxi"
include "predict/mpm.pxi"
include "predict/matrix.pxi"
include "predict/cclm.pxi"
include "predict/ibc.pxi"
include "predict/motion.pxi"
include "predict/merge.pxi"
include "predict/tmvp.pxi"
include "predict/compensation.pxi"
include "predict/gpm.pxi"
include "predict/obmc.pxi"
include "predict/inter.pxi"

include "transform/scan.pxi"
include "transform/transform.pxi"
include "transform/secondary.pxi"
include "transform/dequantise.pxi"

include "loopfilter/deblock.pxi"
include "loopfilter/alf.pxi"
include "loopfilter/bands.pxi"

include "syntax/symbols.pxi"
include "syntax/probabilities.pxi"
include "syntax/header.pxi"
include "syntax/ctu.pxi"
include "syntax/modes.pxi"
include "syntax/motion.pxi"
include "syntax/residual.pxi"
include "syntax/levels.pxi"
include "syntax/alf.pxi"
