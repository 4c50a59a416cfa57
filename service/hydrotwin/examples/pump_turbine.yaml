# An invented pumped-storage plant: one reversible pump-turbine, an upstream surge tank with
# chambers and a downstream one. Its characteristic is estimated from the two rated points.
format: 1
name: Pump-turbine

elements:
  upper_lake:
    {type: reservoir, node: intake, level: 1010 m, lowest_level: 995 m, highest_level: 1018 m}
  rack: {type: loss, from: intake, to: portal, loss: 0.0002 s2/m5}
  headrace:
    type: pipe
    from: portal
    to: upper_surge
    length: 2600 m
    diameter: 4.6 m
    elevation: [980 m, 955 m]
    wall: {rock_modulus: 20 GPa}
    strickler: 80
  upper_tank:
    type: surge_tank
    node: upper_surge
    bottom: 968 m
    top: 1036 m
    area: [[980 m, 260 m2], [980.5 m, 50 m2], [1024 m, 50 m2], [1024.5 m, 320 m2]]
    riser: {length: 13 m, diameter: 3.5 m}
    throttle: {inflow_loss: 0.006 s2/m5, outflow_loss: 0.003 s2/m5}
    weir: {crest: 1034 m, width: 15 m}
  shaft:
    type: pipe
    from: upper_surge
    to: inlet
    length: 620 m
    diameter: [3.6 m, 3.2 m]
    elevation: [[0 m, 955 m], [540 m, 552 m], [620 m, 550 m]]
    wall_thickness: [18 mm, 42 mm]
    wall: {modulus: 210 GPa, rock_modulus: 8 GPa}
    roughness: 0.1 mm
    max_pressure: [[0 m, 11 bar], [540 m, 63 bar], [620 m, 66 bar]]
    fatigue: {detail_category: 80 MPa, stress_concentration: 1.2}
  inlet_valve:
    type: valve
    from: inlet
    to: casing
    rated_flow: 42 m3/s
    rated_head: 0.4 m
    flow_curve: [[0, 0], [0.2, 0.02], [0.4, 0.07], [0.6, 0.18], [0.8, 0.45], [1, 1]]
    closing_time: 45 s
    opening: 1
  spiral:
    type: pipe
    from: casing
    to: vanes
    length: 25 m
    diameter: 2.4 m
    elevation: 550 m
    wave_speed: 1200 m/s
    roughness: 0.1 mm
    max_pressure: 68 bar
  unit:
    type: pump_turbine
    from: vanes
    to: draft
    rated_head: 400 m
    rated_flow: 42 m3/s
    rated_power: 150 MW
    rated_speed: 428.57 rpm
    pump: {rated_flow: 33 m3/s, rated_head: 415 m, rated_power: 147 MW}
    generator_efficiency: 0.985
    inertia: 700 t m2
    max_speed: 680 rpm
    closing_law: [[0 s, 1], [8 s, 0.45], [28 s, 0]]
    opening_time: 25 s
    run_up_time: 60 s
    inlet_valve: inlet_valve
    governor: {mode: opening, droop: 5 %, gain: 1.2, integral_time: 8 s, servo_time: 0.3 s}
  draft_tube:
    type: pipe
    from: draft
    to: lower_surge
    length: 70 m
    diameter: [3.2 m, 4.6 m]
    elevation: [546 m, 552 m]
    wave_speed: 1100 m/s
    strickler: 85
  lower_tank:
    type: surge_tank
    node: lower_surge
    bottom: 570 m
    top: 630 m
    area: 90 m2
    riser: {length: 18 m, diameter: 4 m}
    throttle: {inflow_loss: 0.002 s2/m5, outflow_loss: 0.002 s2/m5}
  tailrace:
    type: pipe
    from: lower_surge
    to: outlet
    length: 900 m
    diameter: 4.8 m
    elevation: [552 m, 585 m]
    wall: {rock_modulus: 20 GPa}
    strickler: 80
  lower_lake:
    {type: tailwater, node: outlet, level: 602 m, lowest_level: 596 m, highest_level: 606 m}

signals:
  upper_level: {drives: upper_lake.level, unit: m, sigma: 0.01}
  lower_level: {drives: lower_lake.level, unit: m, sigma: 0.01}
  guide_vanes: {drives: unit.opening, unit: "%", sigma: 0.05}
  valve_position: {drives: inlet_valve.opening, unit: "%", sigma: 0.05}
  breaker: {drives: unit.breaker, unit: "1", sigma: 0.001}
  pump_mode: {drives: unit.pumping, unit: "1", sigma: 0.001}
  speed: {drives: unit.speed, unit: rpm, sigma: 0.1}
  upper_surge_level: {measures: upper_tank.level, unit: m, sigma: 0.03}
  lower_surge_level: {measures: lower_tank.level, unit: m, sigma: 0.03}
  shaft_flow: {measures: shaft.flow@start, unit: m3/s, sigma: 0.15}
  shaft_pressure: {measures: shaft.pressure@end, unit: bar, sigma: 0.03}
  spiral_pressure: {measures: spiral.pressure@end, unit: bar, sigma: 0.05}
  draft_pressure: {measures: draft_tube.pressure@start, unit: bar, sigma: 0.03}
  power: {measures: unit.power, unit: MW, sigma: 0.3}
