"""The kernel's records for valves, turbines and pumps."""

import math

import numpy as np

from hydrotwin_schemas.elements.machines import Governor, Kaplan, Machine, Pelton, Pump, Turbine
from hydrotwin_schemas.elements.valves import CheckValve, ReliefValve, Stroked
from hydrotwin_solvers.hydraulics import charts, estimates
from hydrotwin_solvers.hydraulics.assembly import Assembly
from hydrotwin_solvers.hydraulics.kernel import records
from hydrotwin_solvers.hydraulics.kernel.records import UNSET

_GOVERNOR_MODES = {
    "opening": records.OPENING_MODE,
    "power": records.POWER_MODE,
    "speed": records.SPEED_MODE,
}


def add_check_valve(parts: Assembly, name: str, valve: CheckValve) -> None:
    parts.add(
        "gates",
        name,
        state=parts.block(name, records.GATE_STATE, opening_demand=1.0),
        link=parts.link(name, valve),
        flow_curve=parts.table([0, 1], [0, 1]),
        needles=1,
        one_way=True,
        rated_flow=valve.rated_flow,
        rated_head=valve.rated_head,
    )


def add_gate(parts: Assembly, name: str, gate: Stroked) -> None:
    outlet, needles = len(gate.nodes) == 1, getattr(gate, "injectors", 1)
    demand = gate.opening or (UNSET if isinstance(gate, ReliefValve) else 0.0)
    row = parts.add(
        "gates",
        name,
        state=parts.block(name, records.GATE_STATE, opening_demand=demand),
        link=parts.link(name, gate),
        flow_curve=parts.table(*np.transpose(gate.flow_curve)),
        needles=needles,
        one_way=outlet,
        rated_flow=gate.rated_flow,
        rated_head=gate.rated_head,
        elevation=getattr(gate, "elevation", 0.0) if outlet else 0.0,
        opening_rate=1 / gate.opening_time if gate.opening_time else math.inf,
    )
    if gate.stroke:
        times, openings = np.transpose(gate.stroke[::-1])
        row["closing_rates"] = parts.table(openings, [*(-np.diff(openings) / np.diff(times)), 0])
        row["opening_rate"] = 1 / (gate.opening_time or times[0])
    if needles > 1:
        names = [f"needle{i + 1}" for i in range(needles)]
        fields = dict.fromkeys(names, 0.0) | {f"{needle}_demand": UNSET for needle in names}
        row["needle_state"] = parts.reserve(name, fields)
    if isinstance(gate, ReliefValve):
        row |= {
            "tied_to": parts.row("gates", gate.unit)["state"],
            "opening_rate": 1 / gate.closing_time,
        }


def add_machine(parts: Assembly, name: str, unit: Machine) -> None:
    run_up_time = getattr(unit, "run_up_time", None)
    row = parts.add(
        "machines",
        name,
        state=parts.block(name, records.MACHINE_STATE, deflector_demand=0.0),
        gate=parts.row_of["gates", name],
        sense=-1.0 if isinstance(unit, Pump) else 1.0,
        rated_speed=unit.rated_speed,
        rated_torque=unit.rated_power / unit.rated_speed,
        inertia=unit.inertia or 0.0,
        generator_efficiency=unit.generator_efficiency,
        run_up_rate=unit.rated_speed / run_up_time if run_up_time else math.inf,
        windage=estimates.windage(unit),
    )
    parts.row("gates", name)["machine"] = parts.row_of["machines", name]
    if unit.inlet_valve:
        row["inlet_valve"] = parts.row("gates", unit.inlet_valve)["state"]
    if chart := charts.chart(parts.plant, name, unit):
        row["chart"] = parts.values(chart.values)
        row |= {"openings": parts.table(chart.openings), "blades": parts.table(chart.blades)}
    elif isinstance(unit, Turbine):
        row |= estimates.turbine_law(unit)._asdict()
        row["torque_curve"] = parts.table(*estimates.torque_curve(unit, parts.plant))
    if isinstance(unit, Turbine):
        openings, shares = np.transpose(unit.flow_curve)
        row["no_load_opening"] = float(np.interp(estimates.no_load_flow(unit), shares, openings))
        if unit.governor:
            row["governor"] = _add_governor(parts, name, unit.governor)
    if isinstance(unit, Pelton):
        row["deflector_rate"] = 1 / unit.deflector_time if unit.deflector_time else 0.0
        if unit.buckets:
            critical = estimates.cliff(unit, parts.plant.gravity).outer_layer
            row["cliff_ratio"] = critical / unit.buckets.speed_ratio
    if isinstance(unit, Kaplan):
        row |= {"cam": parts.table(*np.transpose(unit.cam)), "blade_rate": 1 / unit.blade_time}
    if isinstance(unit, Pump) and unit.shaft:
        row["partner"] = parts.row_of["machines", unit.shaft]
        turbine = parts.row("machines", unit.shaft)
        turbine |= {"partner": parts.row_of["machines", name], "run_up_rate": row["run_up_rate"]}


def _add_governor(parts: Assembly, name: str, governor: Governor) -> int:
    settings = {key: value for key, value in governor if key != "mode"}
    state = parts.block(name, records.GOVERNOR_STATE)
    parts.add("governors", name, state=state, mode=_GOVERNOR_MODES[governor.mode], **settings)
    return parts.row_of["governors", name]
