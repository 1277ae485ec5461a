"""A decoded picture that can give its planes to the user without copying them."""

from threading import Lock

from codec._ext.block.common.picture import ReferencePicture
from codec._ext.dsp.planes import Pool
from codec.media.frame import Planes
from codec.stages.model import Picture


class DecodedPicture(Picture):
    """Its state holds the same samples at 10 bits, so the planes can be made again if they are wanted."""

    _planes: Planes

    def __init__(self, index: int, planes: Planes, state: ReferencePicture) -> None:
        super().__init__(index, (), state)
        self._lock, self._unseen = Lock(), planes  # until they are handed out, or anyone looks at them

    @property
    def planes(self) -> Planes:
        with self._lock:
            if not self._planes:
                self._planes, self._unseen = self._unseen or self.state.exported(), ()
            return self._planes

    @planes.setter
    def planes(self, planes: Planes) -> None:
        self._planes, self._unseen = planes, ()

    def _lent(self) -> Planes:
        return self._given_up(True) or self.planes

    def _for_the_user(self, pool: Pool, wanted_later: bool) -> Planes:
        return self._given_up(wanted_later) or pool.copies(self.planes)

    def _given_up(self, wanted_later: bool) -> Planes:
        with self._lock:
            if wanted_later and not isinstance(self.state, ReferencePicture):
                return ()
            planes, self._unseen = self._unseen, ()
            return planes
