# Modelled after Hongrin-Léman: pumped storage with six ternary units in two powerhouses on one
# waterway. Values marked "published" are from Vagnoni et al., HydroLEAP final report, Swiss Federal
# Office of Energy, 2025. Every other value is assumed, so this is no description of the real plant.
format: 1
name: Modelled after Hongrin-Léman

elements:
  hongrin:                      # published: a mean gross head of 853 m
    {type: reservoir, node: intake, level: 1231 m, lowest_level: 1200 m, highest_level: 1255 m}
  leman: {type: tailwater, node: lake, level: 372 m}
  tunnel:
    type: pipe
    from: intake
    to: surge
    length: 8000 m
    diameter: 4 m
    elevation: [1165 m, 1120 m]
    wave_speed: 1150 m/s
    strickler: 85
  surge_tank:                   # published: one, upstream
    type: surge_tank
    node: surge
    bottom: 1130 m
    top: 1300 m
    area: [[1150 m, 400 m2], [1151 m, 60 m2], [1275 m, 60 m2], [1276 m, 400 m2]]
    riser: {length: 10 m, diameter: 3 m}
    throttle: {inflow_loss: 0.008 s2/m5, outflow_loss: 0.006 s2/m5}
  penstock:
    type: pipe
    from: surge
    to: fork
    length: 1200 m
    diameter: 2.9 m
    elevation: [1120 m, 378 m]
    wave_speed: 1280 m/s
    friction_factor: 0.009
    wall_thickness: [18 mm, 48 mm]
    max_pressure: [22 bar, 108 bar]
    fatigue: {detail_category: 80 MPa, stress_concentration: 1.2}
  feeder_a: &feeder
    type: pipe
    from: fork
    to: house_a
    length: 120 m
    diameter: 2.4 m
    elevation: 378 m
    wave_speed: 1280 m/s
    friction_factor: 0.009
    max_pressure: 110 bar
  feeder_b: {<<: *feeder, to: house_b, length: 160 m}

  # Published: four units of 60 MW at 600 rpm, whose pumps deliver 26.8 m³/s together.
  branch1: &branch
    type: pipe
    from: house_a
    to: tee1
    length: 40 m
    diameter: 1.2 m
    elevation: 378 m
    wave_speed: 1300 m/s
    friction_factor: 0.01
    max_pressure: 112 bar
  valve1: &valve
    type: valve
    from: tee1
    to: inlet1
    rated_flow: 8 m3/s
    rated_head: 0.5 m
    flow_curve: [[0, 0], [0.2, 0.015], [0.4, 0.05], [0.6, 0.14], [0.8, 0.4], [1, 1]]
    closing_time: 60 s
    opening_time: 30 s
    opening: 1
  ring1: &ring {<<: *branch, from: inlet1, to: injectors1, length: 12 m}
  unit1: &unit
    type: pelton
    node: injectors1
    elevation: 378 m
    rated_head: 845 m           # published
    rated_flow: 8 m3/s
    rated_power: 60 MW
    rated_speed: 600 rpm
    generator_efficiency: 0.985
    injectors: 4
    flow_curve: [[0, 0], [0.2, 0.28], [0.4, 0.52], [0.6, 0.72], [0.8, 0.88], [1, 1]]
    closing_time: 42.5 s        # published
    deflector_time: 2 s
    inertia: 85 t m2
    max_speed: 1050 rpm
    inlet_valve: valve1
    governor: {mode: power, droop: 4 %, gain: 2, integral_time: 4 s, servo_time: 0.4 s}
  suction1: &suction
    type: pipe
    from: lake
    to: eye1
    length: 40 m
    diameter: 2.2 m
    elevation: [362 m, 335 m]
    wave_speed: 1000 m/s
    friction_factor: 0.012
  pump1: &pump
    type: pump
    from: eye1
    to: volute1
    shaft: unit1
    rated_head: 865 m
    rated_flow: 6.7 m3/s
    rated_power: 63 MW
    rated_speed: 600 rpm
    generator_efficiency: 0.985
    run_up_time: 40 s
    inlet_valve: pump_valve1
  delivery1: &delivery
    <<: *branch
    from: outlet1
    to: tee1
    length: 48 m
    elevation: [335 m, 378 m]
    max_pressure: 116 bar
  pump_valve1: &pump_valve
    type: valve
    from: volute1
    to: outlet1
    rated_flow: 6.7 m3/s
    rated_head: 1.5 m
    flow_curve: [[0, 0], [0.2, 0.03], [0.4, 0.1], [0.6, 0.28], [0.8, 0.6], [1, 1]]
    closing_law: [[0 s, 1], [8 s, 0.12], [24 s, 0]]   # published: a first slope of 8 s
    opening_time: 30 s
    opening: 0

  branch2: {<<: *branch, from: house_a, to: tee2, length: 55 m}
  valve2: {<<: *valve, from: tee2, to: inlet2}
  ring2: {<<: *ring, from: inlet2, to: injectors2}
  unit2: {<<: *unit, node: injectors2, inlet_valve: valve2}
  suction2: {<<: *suction, to: eye2}
  pump2: {<<: *pump, from: eye2, to: volute2, shaft: unit2, inlet_valve: pump_valve2}
  delivery2: {<<: *delivery, from: outlet2, to: tee2}
  pump_valve2: {<<: *pump_valve, from: volute2, to: outlet2}

  branch3: {<<: *branch, from: house_a, to: tee3, length: 70 m}
  valve3: {<<: *valve, from: tee3, to: inlet3}
  ring3: {<<: *ring, from: inlet3, to: injectors3}
  unit3: {<<: *unit, node: injectors3, inlet_valve: valve3}
  suction3: {<<: *suction, to: eye3}
  pump3: {<<: *pump, from: eye3, to: volute3, shaft: unit3, inlet_valve: pump_valve3}
  delivery3: {<<: *delivery, from: outlet3, to: tee3}
  pump_valve3: {<<: *pump_valve, from: volute3, to: outlet3}

  branch4: {<<: *branch, from: house_a, to: tee4, length: 85 m}
  valve4: {<<: *valve, from: tee4, to: inlet4}
  ring4: {<<: *ring, from: inlet4, to: injectors4}
  unit4: {<<: *unit, node: injectors4, inlet_valve: valve4}
  suction4: {<<: *suction, to: eye4}
  pump4: {<<: *pump, from: eye4, to: volute4, shaft: unit4, inlet_valve: pump_valve4}
  delivery4: {<<: *delivery, from: outlet4, to: tee4}
  pump_valve4: {<<: *pump_valve, from: volute4, to: outlet4}

  # Published: two units of 120 MW, each of which pumps 12.4 m³/s.
  branch5: &big_branch {<<: *branch, from: house_b, to: tee5, length: 45 m, diameter: 1.7 m}
  valve5: &big_valve {<<: *valve, from: tee5, to: inlet5, rated_flow: 16 m3/s}
  ring5: &big_ring {<<: *ring, from: inlet5, to: injectors5, diameter: 1.7 m}
  unit5: &big_unit
    <<: *unit
    node: injectors5
    inlet_valve: valve5
    rated_flow: 16 m3/s
    rated_power: 120 MW
    rated_speed: 500 rpm
    injectors: 5
    closing_time: 60 s
    inertia: 250 t m2
    max_speed: 875 rpm
  suction5: &big_suction {<<: *suction, to: eye5, diameter: 3 m}
  pump5: &big_pump
    <<: *pump
    from: eye5
    to: volute5
    shaft: unit5
    inlet_valve: pump_valve5
    rated_flow: 12.4 m3/s
    rated_power: 116 MW
    rated_speed: 500 rpm
  delivery5: &big_delivery {<<: *delivery, from: outlet5, to: tee5, diameter: 1.6 m}
  pump_valve5: &big_pump_valve {<<: *pump_valve, from: volute5, to: outlet5, rated_flow: 12.4 m3/s}

  branch6: {<<: *big_branch, from: house_b, to: tee6, length: 70 m}
  valve6: {<<: *big_valve, from: tee6, to: inlet6}
  ring6: {<<: *big_ring, from: inlet6, to: injectors6}
  unit6: {<<: *big_unit, node: injectors6, inlet_valve: valve6}
  suction6: {<<: *big_suction, to: eye6}
  pump6: {<<: *big_pump, from: eye6, to: volute6, shaft: unit6, inlet_valve: pump_valve6}
  delivery6: {<<: *big_delivery, from: outlet6, to: tee6}
  pump_valve6: {<<: *big_pump_valve, from: volute6, to: outlet6}

# Published: its twin exchanges 190 signals. Which they are is assumed.
signals:
  hongrin_level: {drives: hongrin.level, unit: m, sigma: 0.01}
  leman_level: {drives: leman.level, unit: m, sigma: 0.01}
  grid_frequency: {drives: grid.frequency, unit: Hz, sigma: 0.002}
  surge_level_a: {measures: surge_tank.level, unit: m, sigma: 0.03}
  surge_level_b: {measures: surge_tank.level, unit: m, sigma: 0.05}
  tunnel_flow: {measures: tunnel.flow@start, unit: m3/s, sigma: 0.2}
  intake_pressure: {measures: tunnel.pressure@start, unit: bar, sigma: 0.01}
  adit_pressure: {measures: tunnel.pressure@4000m, unit: bar, sigma: 0.01}
  valve_chamber_pressure_a: {measures: penstock.pressure@start, unit: bar, sigma: 0.02}
  valve_chamber_pressure_b: {measures: penstock.pressure@start, unit: bar, sigma: 0.02}
  penstock_top_flow: {measures: penstock.flow@start, unit: m3/s, sigma: 0.2}
  penstock_foot_flow: {measures: penstock.flow@end, unit: m3/s, sigma: 0.2}
  fork_pressure_a: {measures: penstock.pressure@end, unit: bar, sigma: 0.05}
  fork_pressure_b: {measures: penstock.pressure@end, unit: bar, sigma: 0.05}
  house_a_pressure: {measures: feeder_a.pressure@end, unit: bar, sigma: 0.05}
  house_b_pressure: {measures: feeder_b.pressure@end, unit: bar, sigma: 0.05}
  house_a_flow: {measures: feeder_a.flow@start, unit: m3/s, sigma: 0.1}
  house_b_flow: {measures: feeder_b.flow@start, unit: m3/s, sigma: 0.1}
  penstock_middle_pressure: {measures: penstock.pressure@600m, unit: bar, sigma: 0.04}
  penstock_foot_stress: {measures: penstock.stress@end, unit: MPa, sigma: 0.5}
  u1_needle1: {drives: unit1.needle1, unit: "%", sigma: 0.05}
  u1_needle2: {drives: unit1.needle2, unit: "%", sigma: 0.05}
  u1_needle3: {drives: unit1.needle3, unit: "%", sigma: 0.05}
  u1_needle4: {drives: unit1.needle4, unit: "%", sigma: 0.05}
  u1_deflector: {drives: unit1.deflector, unit: "%", sigma: 0.05}
  u1_valve: {drives: valve1.opening, unit: "%", sigma: 0.05}
  u1_breaker: {drives: unit1.breaker, unit: "1", sigma: 0.001}
  u1_speed: {drives: unit1.speed, unit: rpm, sigma: 0.1}
  p1_valve: {drives: pump_valve1.opening, unit: "%", sigma: 0.05}
  p1_clutch: {drives: pump1.breaker, unit: "1", sigma: 0.001}
  p1_speed: {drives: pump1.speed, unit: rpm, sigma: 0.1}
  u1_power: {measures: unit1.power, unit: MW, sigma: 0.15}
  u1_torque: {measures: unit1.torque, unit: kN m, sigma: 5}
  u1_flow: {measures: unit1.flow, unit: m3/s, sigma: 0.04}
  u1_branch_flow: {measures: branch1.flow@start, unit: m3/s, sigma: 0.04}
  u1_net_head: {measures: unit1.net_head, unit: m, sigma: 0.6}
  u1_tee_pressure_a: {measures: branch1.pressure@end, unit: bar, sigma: 0.05}
  u1_ring_pressure_a: {measures: ring1.pressure@end, unit: bar, sigma: 0.05}
  p1_delivery_pressure_a: {measures: delivery1.pressure@start, unit: bar, sigma: 0.08}
  u1_tee_pressure_b: {measures: branch1.pressure@end, unit: bar, sigma: 0.05}
  u1_ring_pressure_b: {measures: ring1.pressure@end, unit: bar, sigma: 0.05}
  p1_delivery_pressure_b: {measures: delivery1.pressure@start, unit: bar, sigma: 0.08}
  p1_power: {measures: pump1.power, unit: MW, sigma: 0.15}
  p1_torque: {measures: pump1.torque, unit: kN m, sigma: 5}
  p1_flow: {measures: pump1.flow, unit: m3/s, sigma: 0.04}
  p1_suction_pressure: {measures: suction1.pressure@end, unit: bar, sigma: 0.02}
  p1_riser_pressure: {measures: delivery1.pressure@end, unit: bar, sigma: 0.08}
  p1_head: {measures: pump1.net_head, unit: m, sigma: 0.8}
  u2_needle1: {drives: unit2.needle1, unit: "%", sigma: 0.05}
  u2_needle2: {drives: unit2.needle2, unit: "%", sigma: 0.05}
  u2_needle3: {drives: unit2.needle3, unit: "%", sigma: 0.05}
  u2_needle4: {drives: unit2.needle4, unit: "%", sigma: 0.05}
  u2_deflector: {drives: unit2.deflector, unit: "%", sigma: 0.05}
  u2_valve: {drives: valve2.opening, unit: "%", sigma: 0.05}
  u2_breaker: {drives: unit2.breaker, unit: "1", sigma: 0.001}
  u2_speed: {drives: unit2.speed, unit: rpm, sigma: 0.1}
  p2_valve: {drives: pump_valve2.opening, unit: "%", sigma: 0.05}
  p2_clutch: {drives: pump2.breaker, unit: "1", sigma: 0.001}
  p2_speed: {drives: pump2.speed, unit: rpm, sigma: 0.1}
  u2_power: {measures: unit2.power, unit: MW, sigma: 0.15}
  u2_torque: {measures: unit2.torque, unit: kN m, sigma: 5}
  u2_flow: {measures: unit2.flow, unit: m3/s, sigma: 0.04}
  u2_branch_flow: {measures: branch2.flow@start, unit: m3/s, sigma: 0.04}
  u2_net_head: {measures: unit2.net_head, unit: m, sigma: 0.6}
  u2_tee_pressure_a: {measures: branch2.pressure@end, unit: bar, sigma: 0.05}
  u2_ring_pressure_a: {measures: ring2.pressure@end, unit: bar, sigma: 0.05}
  p2_delivery_pressure_a: {measures: delivery2.pressure@start, unit: bar, sigma: 0.08}
  u2_tee_pressure_b: {measures: branch2.pressure@end, unit: bar, sigma: 0.05}
  u2_ring_pressure_b: {measures: ring2.pressure@end, unit: bar, sigma: 0.05}
  p2_delivery_pressure_b: {measures: delivery2.pressure@start, unit: bar, sigma: 0.08}
  p2_power: {measures: pump2.power, unit: MW, sigma: 0.15}
  p2_torque: {measures: pump2.torque, unit: kN m, sigma: 5}
  p2_flow: {measures: pump2.flow, unit: m3/s, sigma: 0.04}
  p2_suction_pressure: {measures: suction2.pressure@end, unit: bar, sigma: 0.02}
  p2_riser_pressure: {measures: delivery2.pressure@end, unit: bar, sigma: 0.08}
  p2_head: {measures: pump2.net_head, unit: m, sigma: 0.8}
  u3_needle1: {drives: unit3.needle1, unit: "%", sigma: 0.05}
  u3_needle2: {drives: unit3.needle2, unit: "%", sigma: 0.05}
  u3_needle3: {drives: unit3.needle3, unit: "%", sigma: 0.05}
  u3_needle4: {drives: unit3.needle4, unit: "%", sigma: 0.05}
  u3_deflector: {drives: unit3.deflector, unit: "%", sigma: 0.05}
  u3_valve: {drives: valve3.opening, unit: "%", sigma: 0.05}
  u3_breaker: {drives: unit3.breaker, unit: "1", sigma: 0.001}
  u3_speed: {drives: unit3.speed, unit: rpm, sigma: 0.1}
  p3_valve: {drives: pump_valve3.opening, unit: "%", sigma: 0.05}
  p3_clutch: {drives: pump3.breaker, unit: "1", sigma: 0.001}
  p3_speed: {drives: pump3.speed, unit: rpm, sigma: 0.1}
  u3_power: {measures: unit3.power, unit: MW, sigma: 0.15}
  u3_torque: {measures: unit3.torque, unit: kN m, sigma: 5}
  u3_flow: {measures: unit3.flow, unit: m3/s, sigma: 0.04}
  u3_branch_flow: {measures: branch3.flow@start, unit: m3/s, sigma: 0.04}
  u3_net_head: {measures: unit3.net_head, unit: m, sigma: 0.6}
  u3_tee_pressure_a: {measures: branch3.pressure@end, unit: bar, sigma: 0.05}
  u3_ring_pressure_a: {measures: ring3.pressure@end, unit: bar, sigma: 0.05}
  p3_delivery_pressure_a: {measures: delivery3.pressure@start, unit: bar, sigma: 0.08}
  u3_tee_pressure_b: {measures: branch3.pressure@end, unit: bar, sigma: 0.05}
  u3_ring_pressure_b: {measures: ring3.pressure@end, unit: bar, sigma: 0.05}
  p3_delivery_pressure_b: {measures: delivery3.pressure@start, unit: bar, sigma: 0.08}
  p3_power: {measures: pump3.power, unit: MW, sigma: 0.15}
  p3_torque: {measures: pump3.torque, unit: kN m, sigma: 5}
  p3_flow: {measures: pump3.flow, unit: m3/s, sigma: 0.04}
  p3_suction_pressure: {measures: suction3.pressure@end, unit: bar, sigma: 0.02}
  p3_riser_pressure: {measures: delivery3.pressure@end, unit: bar, sigma: 0.08}
  p3_head: {measures: pump3.net_head, unit: m, sigma: 0.8}
  u4_needle1: {drives: unit4.needle1, unit: "%", sigma: 0.05}
  u4_needle2: {drives: unit4.needle2, unit: "%", sigma: 0.05}
  u4_needle3: {drives: unit4.needle3, unit: "%", sigma: 0.05}
  u4_needle4: {drives: unit4.needle4, unit: "%", sigma: 0.05}
  u4_deflector: {drives: unit4.deflector, unit: "%", sigma: 0.05}
  u4_valve: {drives: valve4.opening, unit: "%", sigma: 0.05}
  u4_breaker: {drives: unit4.breaker, unit: "1", sigma: 0.001}
  u4_speed: {drives: unit4.speed, unit: rpm, sigma: 0.1}
  p4_valve: {drives: pump_valve4.opening, unit: "%", sigma: 0.05}
  p4_clutch: {drives: pump4.breaker, unit: "1", sigma: 0.001}
  p4_speed: {drives: pump4.speed, unit: rpm, sigma: 0.1}
  u4_power: {measures: unit4.power, unit: MW, sigma: 0.15}
  u4_torque: {measures: unit4.torque, unit: kN m, sigma: 5}
  u4_flow: {measures: unit4.flow, unit: m3/s, sigma: 0.04}
  u4_branch_flow: {measures: branch4.flow@start, unit: m3/s, sigma: 0.04}
  u4_net_head: {measures: unit4.net_head, unit: m, sigma: 0.6}
  u4_tee_pressure_a: {measures: branch4.pressure@end, unit: bar, sigma: 0.05}
  u4_ring_pressure_a: {measures: ring4.pressure@end, unit: bar, sigma: 0.05}
  p4_delivery_pressure_a: {measures: delivery4.pressure@start, unit: bar, sigma: 0.08}
  u4_tee_pressure_b: {measures: branch4.pressure@end, unit: bar, sigma: 0.05}
  u4_ring_pressure_b: {measures: ring4.pressure@end, unit: bar, sigma: 0.05}
  p4_delivery_pressure_b: {measures: delivery4.pressure@start, unit: bar, sigma: 0.08}
  p4_power: {measures: pump4.power, unit: MW, sigma: 0.15}
  p4_torque: {measures: pump4.torque, unit: kN m, sigma: 5}
  p4_flow: {measures: pump4.flow, unit: m3/s, sigma: 0.04}
  p4_suction_pressure: {measures: suction4.pressure@end, unit: bar, sigma: 0.02}
  p4_riser_pressure: {measures: delivery4.pressure@end, unit: bar, sigma: 0.08}
  p4_head: {measures: pump4.net_head, unit: m, sigma: 0.8}
  u5_needle1: {drives: unit5.needle1, unit: "%", sigma: 0.05}
  u5_needle2: {drives: unit5.needle2, unit: "%", sigma: 0.05}
  u5_needle3: {drives: unit5.needle3, unit: "%", sigma: 0.05}
  u5_needle4: {drives: unit5.needle4, unit: "%", sigma: 0.05}
  u5_needle5: {drives: unit5.needle5, unit: "%", sigma: 0.05}
  u5_deflector: {drives: unit5.deflector, unit: "%", sigma: 0.05}
  u5_valve: {drives: valve5.opening, unit: "%", sigma: 0.05}
  u5_breaker: {drives: unit5.breaker, unit: "1", sigma: 0.001}
  u5_speed: {drives: unit5.speed, unit: rpm, sigma: 0.1}
  p5_valve: {drives: pump_valve5.opening, unit: "%", sigma: 0.05}
  p5_clutch: {drives: pump5.breaker, unit: "1", sigma: 0.001}
  p5_speed: {drives: pump5.speed, unit: rpm, sigma: 0.1}
  u5_power: {measures: unit5.power, unit: MW, sigma: 0.3}
  u5_torque: {measures: unit5.torque, unit: kN m, sigma: 10}
  u5_flow: {measures: unit5.flow, unit: m3/s, sigma: 0.08}
  u5_branch_flow: {measures: branch5.flow@start, unit: m3/s, sigma: 0.08}
  u5_net_head: {measures: unit5.net_head, unit: m, sigma: 0.6}
  u5_tee_pressure_a: {measures: branch5.pressure@end, unit: bar, sigma: 0.05}
  u5_ring_pressure_a: {measures: ring5.pressure@end, unit: bar, sigma: 0.05}
  p5_delivery_pressure_a: {measures: delivery5.pressure@start, unit: bar, sigma: 0.08}
  u5_tee_pressure_b: {measures: branch5.pressure@end, unit: bar, sigma: 0.05}
  u5_ring_pressure_b: {measures: ring5.pressure@end, unit: bar, sigma: 0.05}
  p5_delivery_pressure_b: {measures: delivery5.pressure@start, unit: bar, sigma: 0.08}
  p5_power: {measures: pump5.power, unit: MW, sigma: 0.3}
  p5_torque: {measures: pump5.torque, unit: kN m, sigma: 10}
  p5_flow: {measures: pump5.flow, unit: m3/s, sigma: 0.08}
  p5_suction_pressure: {measures: suction5.pressure@end, unit: bar, sigma: 0.02}
  p5_riser_pressure: {measures: delivery5.pressure@end, unit: bar, sigma: 0.08}
  p5_head: {measures: pump5.net_head, unit: m, sigma: 0.8}
  u6_needle1: {drives: unit6.needle1, unit: "%", sigma: 0.05}
  u6_needle2: {drives: unit6.needle2, unit: "%", sigma: 0.05}
  u6_needle3: {drives: unit6.needle3, unit: "%", sigma: 0.05}
  u6_needle4: {drives: unit6.needle4, unit: "%", sigma: 0.05}
  u6_needle5: {drives: unit6.needle5, unit: "%", sigma: 0.05}
  u6_deflector: {drives: unit6.deflector, unit: "%", sigma: 0.05}
  u6_valve: {drives: valve6.opening, unit: "%", sigma: 0.05}
  u6_breaker: {drives: unit6.breaker, unit: "1", sigma: 0.001}
  u6_speed: {drives: unit6.speed, unit: rpm, sigma: 0.1}
  p6_valve: {drives: pump_valve6.opening, unit: "%", sigma: 0.05}
  p6_clutch: {drives: pump6.breaker, unit: "1", sigma: 0.001}
  p6_speed: {drives: pump6.speed, unit: rpm, sigma: 0.1}
  u6_power: {measures: unit6.power, unit: MW, sigma: 0.3}
  u6_torque: {measures: unit6.torque, unit: kN m, sigma: 10}
  u6_flow: {measures: unit6.flow, unit: m3/s, sigma: 0.08}
  u6_branch_flow: {measures: branch6.flow@start, unit: m3/s, sigma: 0.08}
  u6_net_head: {measures: unit6.net_head, unit: m, sigma: 0.6}
  u6_tee_pressure_a: {measures: branch6.pressure@end, unit: bar, sigma: 0.05}
  u6_ring_pressure_a: {measures: ring6.pressure@end, unit: bar, sigma: 0.05}
  p6_delivery_pressure_a: {measures: delivery6.pressure@start, unit: bar, sigma: 0.08}
  u6_tee_pressure_b: {measures: branch6.pressure@end, unit: bar, sigma: 0.05}
  u6_ring_pressure_b: {measures: ring6.pressure@end, unit: bar, sigma: 0.05}
  p6_delivery_pressure_b: {measures: delivery6.pressure@start, unit: bar, sigma: 0.08}
  p6_power: {measures: pump6.power, unit: MW, sigma: 0.3}
  p6_torque: {measures: pump6.torque, unit: kN m, sigma: 10}
  p6_flow: {measures: pump6.flow, unit: m3/s, sigma: 0.08}
  p6_suction_pressure: {measures: suction6.pressure@end, unit: bar, sigma: 0.02}
  p6_riser_pressure: {measures: delivery6.pressure@end, unit: bar, sigma: 0.08}
  p6_head: {measures: pump6.net_head, unit: m, sigma: 0.8}
