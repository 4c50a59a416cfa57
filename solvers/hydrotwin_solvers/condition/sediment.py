"""The sediment in the water: its concentration minute by minute, its load, and what to do."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Literal

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.condition import WATER_READINGS
from hydrotwin_schemas.condition_report import SedimentState
from hydrotwin_schemas.condition_sediment import SedimentSettings, SedimentSource, ShutdownAdvice
from hydrotwin_schemas.elements.machines import Machine, Turbine
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.condition import concentration as ssc
from hydrotwin_solvers.condition.batch import Means
from hydrotwin_solvers.condition.ledger import Minute

Advice = Literal["run", "prepare", "drawdown", "shut_down"]

# Seconds for which a slow sensor's reading stands, and over which a new density is eased in.
_HOLD = 900.0
_EASING = 60.0
# No river that a turbine survives carries more, in g/l: the sensor is at fault.
_MOST = 300.0


def particle_load(
    concentration: float, hours: float, size: float, shape: float, hard: float
) -> float:
    """IEC 62364, in h·g/l. Its size factor is the median size in mm."""
    return concentration * hours * size * 1e3 * shape * hard


def weighs_particles(plant: Plant) -> bool:
    """Whether the plant file says all that a particle load needs."""
    settings = plant.condition.sediment
    if not (settings and settings.shape_factor and settings.hard_share):
        return False
    return bool(settings.particle_size or plant.signals_on("water", "particle_size"))


@dataclass
class _State:
    held: dict[str, list[float]] = field(default_factory=dict)
    """By quantity: time and value."""
    readings: dict[SedimentSource, float] = field(default_factory=dict)
    source: SedimentSource | None = None
    concentration: float | None = None
    upstream: float | None = None
    densities: list[float] = field(default_factory=list)
    """When it was last set, from what and to what."""
    load: float = 0.0
    known_seconds: float = 0.0
    excess: bool = False
    contrary_seconds: float = 0.0
    """For how long the concentration has been on the other side of its limit."""
    drawn_down: bool = False


class Sediment:
    def __init__(self, plant: Plant, settings: SedimentSettings) -> None:
        self._plant, self._settings, self._state = plant, settings, _State()
        self._signals = {q: plant.signals_on("water", q) for q in (*WATER_READINGS, "density")}
        self._column = settings.pressure and ssc.WaterColumn(plant, settings.pressure)
        self._advice = settings.shutdown or ShutdownAdvice()
        self.break_even, units = None, plant.all(Turbine).values()
        if settings.energy_price and settings.cost_per_tonne and units:
            power = sum(unit.rated_power * unit.generator_efficiency for unit in units)
            energy = power / sum(unit.rated_flow for unit in units)
            self.break_even = ssc.break_even(settings.energy_price, energy, settings.cost_per_tonne)
        self._limit = self._advice.above or self.break_even

    def density(self, t: float) -> float | None:
        """For the model, unless a signal gives it its density."""
        if self._signals["density"] or not self._state.densities:
            return None
        since, before, after = self._state.densities
        return before + (after - before) * min(max((t - since) / _EASING, 0.0), 1.0)

    @property
    def mixture(self) -> float | None:
        """The density in the minute that was last closed."""
        return self._state.densities[2] if self._state.densities else None

    def close(self, minute: Minute, means: Means) -> None:
        state, settings = self._state, self._settings
        for quantity, signals in self._signals.items():
            if values := [x for signal in signals if math.isfinite(x := means.reading(signal))]:
                state.held[quantity] = [minute.end, sum(values) / len(values)]
        state.held = {q: held for q, held in state.held.items() if minute.end - held[0] < _HOLD}
        self._fuse(minute, means)
        clear = self._plant.water.density
        if state.concentration is not None or state.densities:
            heavy = state.concentration or 0.0
            heavy *= heavy > ssc.CLEAR_BELOW
            density = ssc.mixture_density(heavy, clear, settings.particle_density)
            state.densities = [minute.end, self.density(minute.end) or clear, density]
        if state.concentration is not None:
            self._book(minute, means, state.concentration)
        self._advise(minute, means)

    def findings(self) -> Iterator[Finding]:
        state, advice, limit = self._state, self._what_to_do(), self._limit
        if advice in (None, "run"):
            return
        details = {
            "concentration_kg_m3": state.concentration,
            "upstream_kg_m3": state.upstream,
            "limit_kg_m3": limit,
            "advice": advice,
        }
        now = "is unknown" if state.concentration is None else f"is {state.concentration:.1f} g/l"
        if advice == "prepare":
            message = f"Sediment upstream is {state.upstream:.1f} g/l: prepare for a shutdown."
            yield Finding("sediment", "water", "low", message, details, "upstream", off_delay=600)
        elif advice == "drawdown":
            message = (
                f"Sediment {now}, probably stirred up by the low level. It must pass: keep running."
            )
            yield Finding("sediment", "water", "low", message, details, "drawdown")
        else:
            message = (
                f"Sediment has passed {limit:.1f} g/l and {now}. "
                "If it comes from the river, close the intake and stop the units."
            )
            yield Finding("sediment", "water", "high", message, details, "shutdown")

    def report(self, t: float, elapsed: float) -> SedimentState:
        state = self._state
        return SedimentState(
            concentration_g_l=state.concentration,
            source=state.source,
            readings_g_l=state.readings,
            water_density=self.density(t),
            load_t=state.load / 1000,
            coverage=min(state.known_seconds / elapsed, 1.0) if elapsed > 0 else 0.0,
            break_even_g_l=self.break_even,
            shutdown_above_g_l=self._limit,
            advice=self._what_to_do(),
        )

    def save(self) -> Saved:
        return {"state": asdict(self._state), "column": self._column and self._column.save()}

    def restore(self, saved: Saved) -> None:
        self._state = _State(**saved["state"])
        if self._column and saved["column"]:
            self._column.restore(saved["column"])

    def _held(self, quantity: str) -> float:
        return self._state.held.get(quantity, (0.0, math.nan))[1]

    def _size(self) -> float:
        measured = self._held("particle_size")
        return measured if measured > 0 else self._settings.particle_size or math.nan

    def _from_turbidity(self, quantity: str) -> float:
        probe = self._settings.turbidity
        return (
            (self._held(quantity) - probe.clear_water) / probe.per_concentration
            if probe
            else math.nan
        )

    def _read_sensors(self) -> Iterator[tuple[SedimentSource, float, bool]]:
        """Each source's concentration, and whether that is within its range."""
        settings, solid = self._settings, self._settings.particle_density
        temperature, water = self._held("temperature"), self._plant.water.density
        water = ssc.clear_water_density(temperature) if math.isfinite(temperature) else water
        mixture = self._held("mixture_density" if self._signals["mixture_density"] else "density")
        weighed = ssc.from_density(mixture, water, solid) + settings.density_offset
        yield "density", weighed, weighed > ssc.LEAST["density"]
        yield "concentration", self._held("concentration"), True
        lit = self._held("volume_concentration") * solid / ssc.laser_overreading(self._size())
        yield "laser", lit, lit < ssc.laser_limit(self._size())
        if settings.turbidity:
            clouded = self._from_turbidity("turbidity")
            yield "turbidity", clouded, clouded < settings.turbidity.highest
        if settings.acoustic:
            damping = 1 - self._held("acoustic_amplitude") / settings.acoustic.clear_water
            yield (
                "acoustic",
                ssc.from_damping(damping, settings.acoustic),
                damping < ssc.MOST_DAMPING,
            )

    def _fuse(self, minute: Minute, means: Means) -> None:
        state, priority = self._state, self._settings.priority
        found = {s: (max(x, 0.0), ok) for s, x, ok in self._read_sensors() if -_MOST < x < _MOST}
        if self._column:
            water, solid = self._plant.water.density, self._settings.particle_density
            known = max((found[s][0] for s in priority if s in found), default=None)
            weighed = ssc.from_density(
                self._column.density(means, water, solid, known), water, solid
            )
            if abs(weighed) < _MOST:
                state.held["pressure"] = [minute.end, max(weighed, 0.0)]
            if "pressure" in state.held:
                found["pressure"] = (
                    self._held("pressure"),
                    self._held("pressure") > ssc.LEAST["pressure"],
                )
        state.readings = {source: value for source, (value, _) in found.items()}
        ranked = [source for source in priority if source in found]
        # With none in its range, a saturated sensor says most, and a densimeter's drift least.
        rest = sorted((s for s in ranked if s != "pressure"), key=lambda s: -found[s][0])
        state.source = next((s for s in ranked if found[s][1]), rest[0] if rest else None)
        state.concentration = None if state.source is None else found[state.source][0]
        upstream = self._from_turbidity("upstream_turbidity")
        state.upstream = max(upstream, 0.0) if math.isfinite(upstream) else None

    def _book(self, minute: Minute, means: Means, concentration: float) -> None:
        settings = self._settings
        self._state.known_seconds += minute.seconds
        for name in self._plant.all(Machine):
            figures = minute.figures.get(name, {})
            load = concentration * figures.get("volume", 0.0)
            self._state.load += load
            minute.add(name, sediment=load)
            if settings.shape_factor and settings.hard_share and self._size() > 0:
                hours, shape = figures.get("wet", 0.0) / 3600, settings.shape_factor
                wear = particle_load(concentration, hours, self._size(), shape, settings.hard_share)
                minute.add(name, particle_load=wear)

    def _advise(self, minute: Minute, means: Means) -> None:
        state, advice, limit = self._state, self._advice, self._limit
        if limit is None:
            return
        # A pressure too small to give a figure still shows that the flood is over.
        inside = (
            state.readings.get("pressure") if state.concentration is None else state.concentration
        )
        if state.excess:
            # Behind a closed intake the water settles, so the river has the last word.
            worst = max((x for x in (inside, state.upstream) if x is not None), default=math.inf)
            contrary, delay = (
                worst < min(advice.restart_below or limit / 2, limit),
                advice.restart_delay,
            )
        else:
            contrary, delay = (inside or 0.0) > limit, advice.delay
        state.contrary_seconds = state.contrary_seconds + minute.seconds if contrary else 0.0
        if contrary and state.contrary_seconds >= delay - 1e-3:
            state.excess, state.contrary_seconds, state.drawn_down = not state.excess, 0.0, True
        # Using up the stored water is part of a shutdown, and must not withdraw the advice.
        low = (
            advice.drawdown
            and means.estimate(f"{advice.drawdown.surface}.level") < advice.drawdown.below
        )
        river = (state.upstream or 0.0) > limit
        refilled = not low and (inside or 0.0) > limit
        state.drawn_down &= advice.drawdown is not None and not (river or refilled)

    def _what_to_do(self) -> Advice | None:
        state = self._state
        if self._limit is None:
            return None
        if state.excess:
            return "drawdown" if state.drawn_down else "shut_down"
        if (state.upstream or 0.0) > self._limit:
            return "prepare"
        return "run" if state.readings else None
