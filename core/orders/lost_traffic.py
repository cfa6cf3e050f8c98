"""The traffic that voice cells are expected to lose, fast enough to try every upgrade on a fleet."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.capacity.sizing import expected_loss

# The log of load over channels. The points lie closest where the loss bends most, just below a full cell.
_LOG_FULLNESS = 0.05 * np.sinh(np.linspace(-5.5, 6, 96))


@dataclass(frozen=True, eq=False)
class LostTraffic:
    loads: Floats
    """Equally likely loads of each week's busiest hour, in Erlangs, by cell, week and draw."""
    channels: Ints
    """Installed or on order, by cell and week."""
    variations: Floats
    """Of each cell's busy hour, as the plans have it."""

    def __call__(self, cells: Ints, added: float) -> Floats:
        """In Erlangs, by cell and week. The loss is read off a table of the plans' own formula."""
        channels = self.channels[cells].ravel() + int(added)
        loads = self.loads[cells].reshape(channels.size, -1)
        variations = self.variations[cells].repeat(self.channels.shape[1])
        order = np.lexsort((channels, variations))
        edges = np.flatnonzero((np.diff(channels[order]) != 0) | (np.diff(variations[order]) != 0)) + 1
        lost = np.empty(channels.size)
        for alike in np.split(order, edges):
            own, table = loads[alike], _log_losses(int(channels[alike[0]]), float(variations[alike[0]]))
            lost[alike] = (own * np.exp(np.interp(np.log(own + 1e-300), *table))).mean(axis=1)
        return lost.reshape(cells.size, -1)


@lru_cache(maxsize=16384)
def _log_losses(channels: int, variation: float) -> tuple[Floats, Floats]:
    log_loads = np.log(channels) + _LOG_FULLNESS
    return log_loads, np.log(expected_loss(channels, np.exp(log_loads), variation) + 1e-300)
