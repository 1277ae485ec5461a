"""The race of residual coders (Semich 3, step 3)."""

from collections.abc import Sequence
from typing import ClassVar

from codec.stages.coder.dct import Dct
from codec.stages.coder.dwt import WaveletCoder
from codec.stages.coder.vq import Vq
from codec.stages.options import option
from codec.stages.registry import register


@register("coder", "race", source="Semich 3, step 3")
class Race(Dct, WaveletCoder, Vq):
    """Codes each residual by dct, dwt and vq, and keeps the one with the lowest error + lambda * bits.

    It has the options of all three. The entropy stage serves dct and vq; bit planes are always arithmetic.
    """

    early_exit: bool = option(True, "stop a coder that is far behind", slow=False)

    carried: ClassVar[dict[str, Sequence[object]]] = {**Dct.carried, **WaveletCoder.carried}

    def may_give_up(self) -> bool:
        return self.early_exit
