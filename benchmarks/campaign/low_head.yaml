# An invented run-of-river plant: a short, wide waterway, two Francis units and a tailrace tunnel.
name: Low head

elements:
  pond: {type: reservoir, node: intake, level: 142 m}
  headrace:
    type: pipe
    from: intake
    to: surge
    length: 950 m
    diameter: 6.5 m
    wave_speed: 1000 m/s
    friction_factor: 0.018
    elevation: [125 m, 115 m]
  surge_tank:
    type: surge_tank
    node: surge
    bottom: 120 m
    top: 160 m
    area: 300 m2
    throttle: {inflow_loss: 0.0008 s2/m5, outflow_loss: 0.0005 s2/m5}
  penstock1: &penstock
    type: pipe
    from: surge
    to: inlet1
    length: 130 m
    diameter: 3.8 m
    wave_speed: 950 m/s
    friction_factor: 0.013
    elevation: [115 m, 92 m]
  penstock2: {<<: *penstock, to: inlet2, length: 150 m}
  unit1: &unit
    type: francis
    from: inlet1
    to: draft
    rated_head: 42 m
    rated_flow: 45 m3/s
    rated_power: 17 MW
    rated_speed: 200 rpm
    inertia: 230 t m2
    closing_time: 12 s
    flow_curve: [[0, 0], [0.25, 0.28], [0.5, 0.56], [0.75, 0.81], [1, 1]]
  unit2: {<<: *unit, from: inlet2}
  tailrace:
    type: pipe
    from: draft
    to: outlet
    length: 120 m
    diameter: 7.5 m
    wave_speed: 1000 m/s
    friction_factor: 0.02
    elevation: [86 m, 90 m]
  river: {type: tailwater, node: outlet, level: 98 m}

# Neither breakers nor speeds are reported, so the twin cannot see a runaway.
signals:
  pond_level: {drives: pond.level, unit: m, sigma: 0.005}
  river_level: {drives: river.level, unit: m, sigma: 0.01}
  u1_vanes: {drives: unit1.opening, unit: "%", sigma: 0.05}
  u2_vanes: {drives: unit2.opening, unit: "%", sigma: 0.05}
  surge_level: {measures: surge_tank.level, unit: m, sigma: 0.01}
  headrace_flow: {measures: headrace.flow@end, unit: m3/s, sigma: 0.3}
  u1_pressure: {measures: penstock1.pressure@end, unit: kPa, sigma: 0.5}
  u2_pressure: {measures: penstock2.pressure@end, unit: kPa, sigma: 0.5}
  draft_pressure: {measures: tailrace.pressure@start, unit: kPa, sigma: 0.5}
