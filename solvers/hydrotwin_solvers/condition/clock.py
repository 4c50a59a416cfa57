"""Which frames are counted, and how much time each stands for."""

import math
from dataclasses import dataclass

from hydrotwin_schemas.snapshot import SignalState, Snapshot
from hydrotwin_solvers.condition.batch import ABSURD

# In seconds: the bounds on what is taken for a gap.
_SHORTEST_GAP, _LONGEST_FRAME = 10.0, 3700.0
# The filter starts anew at each frame of an archive this coarse, from a steady state.
_ARCHIVE_PERIOD = 60.0
# A twin that begins uncertain is most likely still waiting for its first readings.
_FIRST_DOUBT = 60.0


@dataclass
class Clock:
    first: float = math.nan
    last: float = -math.inf
    period: float = 0.0
    """The usual time between frames; zero until there are two."""
    counting: bool = False
    doubted: float = 0.0
    """For how long the twin has been uncertain since it started."""
    counted: float = 0.0
    uncertain: float = 0.0
    minute_ends: float = -math.inf
    next_look: float = -math.inf

    def admit(self, snapshot: Snapshot) -> float | None:
        """The seconds that a new frame stands for: zero after a gap, None if it is not counted."""
        usual, seconds = self.period, self._tick(snapshot.frame.t)
        continues = self.counting and seconds > 0
        self.counting = _is_informed(snapshot, archived=min(usual, seconds) >= _ARCHIVE_PERIOD)
        if self.counting and not continues and snapshot.status == "uncertain":
            self.doubted += seconds
            self.counting = self.doubted >= _FIRST_DOUBT
        else:
            self.doubted = 0.0
        return seconds * continues if self.counting else None

    def _tick(self, t: float) -> float:
        """The time since the last frame, or zero after a gap."""
        seconds, self.last = t - self.last, t
        if seconds == math.inf:
            self.first = t
            return 0.0
        usual = self.period or min(seconds, _LONGEST_FRAME)
        # It follows the longer intervals of an irregular record, but not one long gap.
        self.period = min(max(seconds, 0.9 * usual), 2 * usual)
        return seconds if seconds <= min(max(_SHORTEST_GAP, 5 * usual), _LONGEST_FRAME) else 0.0


def _is_informed(snapshot: Snapshot, archived: bool) -> bool:
    """An estimate that no signal bears on any more says nothing about the plant."""
    if snapshot.status == "starting" and not archived:
        return False
    # One NaN or absurd value would spoil the totals for ever.
    if not snapshot.values.dot(snapshot.values) < ABSURD**2:
        return False
    alive = {SignalState.USED, SignalState.IDLE}
    return snapshot.status == "tracking" or not alive.isdisjoint(snapshot.signal_state.tolist())
