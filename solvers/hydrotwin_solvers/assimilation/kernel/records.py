"""The filter's data, in SI.

The ensemble is [lane, slot]. Lane 0 is the estimate. The next lanes are *members*, each the
estimate plus a random error. Each of the rest is the estimate as it would be if one parameter were
larger by its prior standard deviation. Lanes lie only `SCALE` of those distances from the estimate,
so that they share its valve stops, weirs and cavities. Among very many sensors one offset hardly
moves the state, so there the sensors' own parameters, which come last, have no lanes.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

SCALE = 0.1
NONE = -1

Matrix = NDArray[np.float64]
# Unsigned, so that compiled code need not test for counting from the end.
Indices = NDArray[np.uint32]
Records = NDArray[Any]
Record = Any

# What becomes of a signal: nothing, it sets an input, or it corrects the estimate.
PASSED_ON, FOLLOWED, ASSIMILATED = 0, 1, 2
# Kinds of input. One of the kind `OPTIONAL` is computed by the model while nothing sets it.
OPENING, QUANTITY, SWITCH, OPTIONAL, MEASURED_SPEED = 0, 1, 2, 3, 4
# Kinds of parameter. The value is in a slot, in a sensor's `offset`, or in its own `lag`.
PHYSICAL, OFFSET, LAG = 0, 1, 2


def _record(integers: str, reals: str) -> np.dtype[np.void]:
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in reals.split()]
    return np.dtype(fields, align=True)


SIGNAL = _record(
    """role column pinned_at_ends excluded changed usable frozen readings repeats rejected""",
    """factor shift sigma range_low range_high lowest highest rests_at_zero
    jump rate value step bend roughness turning longest_run
    interval wait heard_at changed_at used_at invalid_since""",
)
"""`rate` and `jump` bound a believable change. `interval` is the usual time between readings, and
`wait` the time for which frames usually pass without a new one. `turning` is the share of bends
that reverse the last, three quarters for pure noise."""

INPUT = _record(
    "kind slot signal known lost distrusted gate_slot breaker_slot lag_parameter",
    "scale sigma delay walk level trend slope doubt lowest highest",
)
"""`walk` is how far it may wander in a second while it is not known."""

SENSOR = _record(
    "signal parameter lag_parameter muted judged samples",
    """sigma tolerance mistimed least_expected least_reading offset
    miss spread scatter noise surprise quick_bias slow_bias""",
)
"""An assimilated signal. `miss` is reading less forecast, and `spread` what was expected of that.
`scatter` is the variance of its noise lately, and `noise` in the long run. `parameter` is its
offset's, and `mistimed` is the error that its lag may leave just now."""

LATE = _record("sensor count", "oldest newest span opened course")
"""A sensor that averages from `oldest` to `newest` seconds ago, before any lag that is learnt.
Its past is kept for `span` seconds. `course` adds up the changes that the model has forecast."""

PARAMETER = _record(
    "kind slot sensor opening_slot from_waves",
    "prior lowest highest time_walk travel_walk anchor excitation least_excitation lag direct",
)
"""The walks are variances per second and per full stroke, in units of the prior's. `direct` is
what one prior of it adds to its sensor's reading."""

DISTURBANCE = _record("first last flow_slot", "impedance base gain start activity")
PROBE = _record("left right density", "left_weight right_weight offset floor")
FILTER = _record("members lost starting", "boost alarm")


def table(dtype: np.dtype[np.void], rows: list[dict[str, Any]]) -> Records:
    """Records from rows of fields. Whatever is not given is zero."""
    records = np.zeros(len(rows), dtype)
    for record, row in zip(records, rows, strict=True):
        for field, value in row.items():
            record[field] = value
    return records
