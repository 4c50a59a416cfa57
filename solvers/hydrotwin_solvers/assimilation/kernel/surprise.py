"""How far readings miss the forecast, and how the filter answers when they miss by too much."""

import math

from hydrotwin_solvers.assimilation.kernel.records import Record, Records
from hydrotwin_solvers.jit import compiled

# Standard deviations beyond which a reading is an outlier.
OUTLYING = 6.0
# Numbers of readings over which things are averaged.
QUICK, SLOW = 6, 60
_SCATTER_MEMORY = 30
_NOISE_MEMORY = 5000
_MOST_BOOST = 300.0


@compiled
def note_miss(sensor: Record, signal: Record, miss: float) -> None:
    sensor.samples += 1
    size = min(max(miss / sensor.spread, -OUTLYING), OUTLYING)
    sensor.surprise += (size**2 - sensor.surprise) / QUICK
    sensor.quick_bias += (size - sensor.quick_bias) / QUICK
    sensor.slow_bias += (size - sensor.slow_bias) / SLOW
    # One jump is no noise, so it counts for little.
    usual = max(sensor.scatter, sensor.sigma**2)
    step = min((miss - sensor.miss) ** 2 / 2, 10 * usual)
    sensor.scatter += (step - sensor.scatter) / min(sensor.samples, _SCATTER_MEMORY)
    sensor.miss = miss
    if not signal.excluded:
        # Noise shows both in the readings and in the misses. Waves and model errors show in one.
        lately = min(sensor.scatter, signal.roughness)
        settling = sensor.samples < 3 * _SCATTER_MEMORY or lately < sensor.noise
        sensor.noise += (lately - sensor.noise) / (_SCATTER_MEMORY if settling else _NOISE_MEMORY)


@compiled
def adapt(sensors: Records, signals: Records, own: Record) -> None:
    """Raise the model error while sensors are surprised. Of three or more, one alone is not heard.

    `alarm` is the largest running bias, in its own standard deviations.
    """
    worst, second, count, own.alarm = 0.0, 0.0, 0, 0.0
    for j in range(len(sensors)):
        sensor = sensors[j]
        if sensor.judged and not signals[sensor.signal].excluded:
            quick = abs(sensor.quick_bias) * math.sqrt(2 * QUICK - 1)
            own.alarm = max(own.alarm, quick, 0.8 * abs(sensor.slow_bias) * math.sqrt(2 * SLOW - 1))
            if sensor.tolerance == 0:
                second = max(second, min(worst, sensor.surprise))
                worst, count = max(worst, sensor.surprise), count + 1
    if count:
        usual = 1 + 0.4 * math.log(count) if count > 2 else 2.0
        excess = math.log(max((second if count > 2 else worst) / usual, 0.5))
        own.boost = min(max(own.boost * math.exp(0.15 * excess), 1.0), _MOST_BOOST)
