"""Crack growth by Walker's law, without compression and without cycles below the threshold.

da/dN = C·(ΔK / (1 − R)^(1−γ))^m,   ΔK = Y·Δσ·√(πa),   R = σ_min/σ_max
"""

import math
from collections.abc import Iterable, Sequence

from hydrotwin_schemas.condition_fatigue import Crack

_UNIT_INTENSITY = 1e6


def grow(crack: Crack, depth: float, cycles: Iterable[Sequence[float]]) -> float:
    """The depth after rows of lowest stress, highest stress and count, up to the critical one."""
    for low, high, count in cycles:
        swing = high - max(low, 0.0)
        intensity = crack.geometry_factor * swing * math.sqrt(math.pi * depth)
        if swing > 0 and intensity >= crack.threshold:
            effective = intensity / (swing / high) ** (1 - crack.walker_exponent)
            depth += count * crack.growth_rate * (effective / _UNIT_INTENSITY) ** crack.exponent
            depth = min(depth, crack.critical_depth)
    return depth


def progress(crack: Crack, start: float, end: float) -> float:
    """∫da/a^(m/2), which grows evenly in time under the same cycles."""
    power = 1 - crack.exponent / 2
    return math.log(end / start) if abs(power) < 1e-9 else (end**power - start**power) / power
