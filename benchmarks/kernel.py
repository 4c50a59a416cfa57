"""`simulate` beside rthym-moc in one run: one pipe of 1,000 reaches at 1 ms.

pip install rthym-moc==0.4.1
python benchmarks/kernel.py
"""

import math
import platform
import time

import numpy as np
import rthym_moc

import hydrotwin
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.grid import loose_grid
from hydrotwin_solvers.hydraulics.model import Model

REACHES, STEP, DURATION, ROUNDS = 1000, 1e-3, 200, 7
HEAD, BORE, FLOW = 300.0, 0.5, 0.1
# That of rthym-moc's rigid pipe, so that both have the same reaches.
WAVE_SPEED = 4000 * 0.3048
LENGTH = REACHES * STEP * WAVE_SPEED

PLANT = Plant.parse(f"""
name: One pipe
elements:
  lake: {{type: reservoir, node: a, level: {HEAD} m}}
  line:
    {{type: pipe, from: a, to: b, length: {LENGTH} m, diameter: {BORE} m, elevation: 0 m,
     wave_speed: {WAVE_SPEED} m/s, friction_factor: 0.02}}
  valve: {{type: valve, node: b, elevation: 0 m, rated_flow: {FLOW} m3/s, rated_head: {HEAD} m}}
""")
SCENARIO = {
    "duration": f"{DURATION} s",
    "time_step": f"{STEP} s",
    "output_step": f"{STEP} s",
    "schedule": {"valve.opening": [["0 s", 1], ["0 s", 0]]},
}


def ours():
    """The whole call: set-up, steady state, envelopes, cavity checks and every step's output."""
    return hydrotwin.simulate(PLANT, SCENARIO, probes=["line.head@end"]).values["line.head@end"]


def theirs():
    solver = rthym_moc.MOCSolver()
    solver.add_node(rthym_moc.node_si("a", "PressureBoundary", elevation_m=0, head_m=HEAD))
    solver.add_node(rthym_moc.node_si("b", "Junction", elevation_m=0, head_m=HEAD - 0.76))
    sizes = {"length_m": LENGTH, "diameter_mm": 1e3 * BORE, "roughness": 130, "flow_m3s": FLOW}
    solver.add_pipe(rthym_moc.pipe_si("line", "a", "b", **sizes))
    return 0.3048 * np.asarray(solver.run(total_time=DURATION, dt=STEP, k_bru=0)["node_head"]["b"])


def ensemble(members):
    """Million node updates a second, with each member at its own wave speed."""
    model = Model(PLANT, loose_grid(PLANT, STEP))
    states = np.tile(model.steady_state({"valve.opening": 1}), (members, 1))
    steps = round(DURATION / STEP / members)
    seconds = min(timed(lambda: model.advance(states, steps * STEP)) for _ in range(ROUNDS))
    return members * steps * model.grid.reaches / seconds / 1e6


def timed(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def main():
    joukowsky = WAVE_SPEED * FLOW / (9.81 * math.pi * BORE**2 / 4)
    seconds = np.min([[timed(ours), timed(theirs)] for _ in range(ROUNDS)], axis=0)
    print(
        f"{platform.machine()}, CPU time, best of {ROUNDS}; Joukowsky's rise is {joukowsky:.1f} m"
    )
    for name, solver, taken in zip(
        ("hydrotwin", "rthym-moc"), (ours, theirs), seconds, strict=True
    ):
        heads, rate = solver(), REACHES * DURATION / STEP / taken / 1e6
        reaches = np.argmax(heads[1:] < HEAD - 10) / 2
        assert abs(reaches - REACHES) <= 1, f"{name} ran {reaches} reaches"
        print(f"{name}: {rate:.0f} million node updates a second, rise {heads.max() - HEAD:.1f} m")
    print(f"hydrotwin is {seconds[1] / seconds[0]:.2f} times as fast")
    for members in 1, 32:
        print(f"With interpolation, {members} member(s): {ensemble(members):.0f} million")


if __name__ == "__main__":
    main()
