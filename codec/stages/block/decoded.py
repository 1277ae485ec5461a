"""The pictures of the block coder's decoder: one that is only read so far, and one that is whole."""

from threading import Lock

from codec._ext.block.common.picture import ReferencePicture, WorkingPicture
from codec._ext.block.decoder.decode import Decoding
from codec._ext.dsp.planes import Pool
from codec.media.frame import Planes
from codec.stages.model import Picture

Started = tuple[WorkingPicture, Decoding]


class ReadPicture(Picture):
    """It has no samples yet. But its state has the motion and probabilities that reading another needs."""

    def __init__(self, index: int, started: Started) -> None:
        working, decoding = self._started = started
        decoding.read()
        super().__init__(index, (), working.reference())

    def hand_over(self) -> Started:
        """Once only, so that their memory does not stay with a picture that is held."""
        started = self._started
        del self._started
        return started


class DecodedPicture(Picture):
    """It can give its planes to the user without copying them.

    Its state holds the same samples at 10 bits, so the planes can be made again if they are wanted.
    """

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
