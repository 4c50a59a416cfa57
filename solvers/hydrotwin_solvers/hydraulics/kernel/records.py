"""The kernel's data, all in SI.

A *state* is one float64 vector that holds all that can differ between members of an ensemble:
heads and flows at the grid points, then a block of named fields for each device, with its inputs
and parameters. The other records describe the plant, and hold one step's scratch values.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Records = NDArray[Any]
Record = Any

# An input that nothing sets. NaN would spoil an ensemble's statistics.
UNSET = -1e9
SET_ABOVE = UNSET / 2

# What moves an opening: its input, its stroke times towards a target, or its governor.
FOLLOW, MOVE, GOVERN = 0.0, 1.0, 2.0
# How a rotor is being brought to speed.
NOT_STARTING, BY_WATER, BY_MOTOR = 0.0, 1.0, 2.0
OPENING_MODE, POWER_MODE, SPEED_MODE = 0, 1, 2

NONE = -1
GALLERY_CELLS = 16
SHEAR_TERMS = 12
CHART_ANGLES = 720


def _record(integers: str = "", reals: str = "") -> np.dtype[np.void]:
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in reals.split()]
    return np.dtype(fields, align=True)


def _reader(block: np.dtype[np.void]) -> Any:
    """A compiled function that sees a block of a state as a record, without copying it."""
    record = numba.from_dtype(block)

    def typed(_: Any, state: Any, offset: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            array = context.make_array(signature.args[0])(context, builder, arguments[0])
            start = builder.gep(array.data, [arguments[1]])
            return builder.bitcast(start, context.get_value_type(record))

        return record(state, offset), generate

    return intrinsic(typed)


# Blocks of a state. An input `x_demand` is what is asked for, and `x` what results.
SITE_STATE = _record(reals="density frequency unconverged_steps")
NODE_STATE = _record(reals="head cavity_volume")
RESERVOIR_STATE = _record(reals="level flow")
PIPE_STATE = _record(
    reals="""friction_ratio wave_speed_ratio wall_damping inlet_loss leak_area leak_position
    leak_flow cavity_volume first_wet shear_decay"""
)
LOSS_STATE = _record(reals="flow head_loss loss_ratio")
STORAGE_STATE = _record(
    reals="""level flow air_drawn inflow volume spill air_constant air_pressure
    area_ratio inflow_loss_ratio outflow_loss_ratio"""
)
GATE_STATE = _record(
    reals="""opening opening_demand control target travel passage flow net_head
    discharge_ratio curve_bend curve_twist"""
)
MACHINE_STATE = _record(
    reals="""speed speed_demand breaker breaker_demand starting pumping islanded load load_demand
    torque shaft_torque last_shaft_torque power efficiency efficiency_ratio
    deflector deflector_demand blade blade_demand time_off_chart"""
)
GOVERNOR_STATE = _record(
    reals="""engaged integral filtered_error opening_setpoint opening_setpoint_demand
    power_setpoint power_setpoint_demand"""
)
AIR_VALVE_STATE = _record(reals="flow air_volume air_mass")

site_state = _reader(SITE_STATE)
node_state = _reader(NODE_STATE)
reservoir_state = _reader(RESERVOIR_STATE)
pipe_state = _reader(PIPE_STATE)
loss_state = _reader(LOSS_STATE)
storage_state = _reader(STORAGE_STATE)
gate_state = _reader(GATE_STATE)
machine_state = _reader(MACHINE_STATE)
governor_state = _reader(GOVERNOR_STATE)
air_valve_state = _reader(AIR_VALVE_STATE)

# `state` is the offset of a record's block. Other integers index the network's arrays, and a
# table is the offset of its row count in `Network.tables`.
SITE = _record(
    "state points",
    "gravity atmosphere viscosity nominal_density nominal_frequency",
)
NODE = _record(
    "state reservoir first_edge end_edge first_fill end_fill pinned",
    "vapour_head compliance head supply admittance inflow ground pivot change",
)
# Head across a link = head + linear·Q + (forward or reverse)·Q|Q|, for lowest ≤ Q ≤ highest.
LINK = _record(
    "start end edge",
    """flow lowest highest head linear forward reverse
    conductance residual last_change stiffening""",
)
EDGE = _record("far_node", "conductance")
FILL = _record("one other result")
PIPE = _record(
    "state start end first reaches link uniform basin shear_state shear_terms",
    """reach_time spacing diameter friction_factor local_friction relative_roughness
    highest_vapour_head inertia plus plus_impedance minus minus_impedance""",
)
LOSS = _record("state link", "forward reverse")
STORAGE = _record(
    "state link areas holds_level balances cells",
    """bottom top inflow_loss outflow_loss inertia crest weir_factor rim_factor
    polytropic_exponent travel_time arriving area spill_slope""",
)
GATE = _record(
    "state link flow_curve closing_rates needles needle_state one_way machine tied_to",
    "rated_flow rated_head elevation opening_rate",
)
MACHINE = _record(
    "state gate partner inlet_valve governor torque_curve chart openings blades cam",
    """sense rated_speed rated_torque inertia generator_efficiency run_up_rate no_load_opening
    speed_head flow_torque speed_torque windage cliff_ratio deflector_rate blade_rate""",
)
GOVERNOR = _record("state mode", "droop dead_band gain integral_time derivative_time servo_time")
AIR_VALVE = _record("state link", "elevation inlet_area outlet_area")
SERIES = _record("slot first last until cursor")
COMMAND = _record("step slot", "value")


class Network(NamedTuple):
    site: Records
    nodes: Records
    links: Records
    edges: Records
    fills: Records
    pipes: Records
    losses: Records
    storages: Records
    gates: Records
    machines: Records
    governors: Records
    air_valves: Records
    tables: Vector
    # By grid point; a reach goes by the point at its start.
    elevation: Vector
    vapour_head: Vector
    impedance: Vector
    """a/(gA)."""
    resistance: Vector
    """Δx/(2gDA²), to be multiplied by Darcy's factor."""
    spare: Vector
    """The other buffer for heads and flows."""


class Inputs(NamedTuple):
    """How inputs change during a call."""

    series: Records
    """Slots that follow rows of `times` and `values`."""
    times: Vector
    values: Vector
    commands: Records
    """One-off writes, in order of their step."""
    ramp_slots: NDArray[np.int64]
    """Slots that run linearly to `ramp_targets[member]` over the call."""
    ramp_targets: Vector


class Outputs(NamedTuple):
    traced_slots: NDArray[np.int64]
    trace: Vector
    """[member, step, traced slot]."""
    highest: Vector
    """[member, grid point]: head envelopes, for as many members as they have rows."""
    lowest: Vector
