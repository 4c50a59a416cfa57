# Modelled after Ernen: two Francis units with pressure relief valves, and a planned Pelton unit.
# Values marked "published" are from Vagnoni et al., HydroLEAP final report, Swiss Federal Office
# of Energy, 2025. Every other value is assumed, so this is no description of the real plant.
format: 1
name: Modelled after Ernen

elements:
  reservoir:
    {type: reservoir, node: intake, level: 1290 m, lowest_level: 1286 m, highest_level: 1292 m}
  tunnel:
    type: pipe
    from: intake
    to: junction
    length: 4000 m              # published
    diameter: 2.4 m
    elevation: [1278 m, 1268 m]
    wave_speed: 1100 m/s
    strickler: 80
  gallery:                      # published: 3 km long, with a free surface
    type: gallery
    node: junction
    bottom: 1274 m
    top: 1299 m
    # The water backs up the gallery as the level rises.
    area: [[1274 m, 20 m2], [1286 m, 600 m2], [1291 m, 3000 m2], [1295 m, 3000 m2], [1296 m, 60 m2]]
    inflow: 6 m3/s
    travel_time: 10 min
    throttle: {inflow_loss: 0.004 s2/m5, outflow_loss: 0.004 s2/m5}
    weir: {crest: 1294.5 m, width: 10 m}
  surge_tank:                   # published: very small
    type: surge_tank
    node: junction
    bottom: 1270 m
    top: 1300 m
    area: 12 m2
  penstock:
    type: pipe
    from: junction
    to: manifold
    length: 700 m               # published
    diameter: [1.85 m, 1.65 m]  # published
    elevation: [1268 m, 1010 m]
    wall_thickness: [10 mm, 22 mm]
    wall: {modulus: 210 GPa}
    roughness: 0.15 mm
    local_loss: 0.5
    max_pressure: [5 bar, 31.8 bar]   # published: 120% of the rated head, at the units
    fatigue: {detail_category: 71 MPa, stress_concentration: 1.3}
  valve1: &valve
    type: valve
    from: manifold
    to: inlet1
    rated_flow: 6.7 m3/s
    rated_head: 0.4 m
    flow_curve: [[0, 0], [0.2, 0.03], [0.4, 0.09], [0.6, 0.22], [0.8, 0.5], [1, 1]]
    closing_time: 40 s
    opening: 1
  valve2: {<<: *valve, to: inlet2}
  spiral1: &spiral
    type: pipe
    from: inlet1
    to: vanes1
    length: 14 m
    diameter: 1.1 m
    elevation: 1010 m
    wave_speed: 1150 m/s
    roughness: 0.15 mm
    max_pressure: 31.8 bar
  spiral2: {<<: *spiral, from: inlet2, to: vanes2}
  unit1: &francis
    type: francis
    from: vanes1
    to: tailrace
    rated_head: 270 m           # published
    rated_flow: 6.7 m3/s
    rated_power: 16 MW          # published
    rated_speed: 750 rpm
    # Published: the best efficiency is 0.917, at 14.4 MW.
    efficiency_curve: [[0.3, 0.72], [0.5, 0.85], [0.7, 0.902], [0.885, 0.917], [1, 0.9016]]
    closing_time: 4 s
    opening_time: 20 s
    inertia: 17 t m2
    max_speed: 1275 rpm         # published: 170%
    inlet_valve: valve1
    governor:
      mode: power
      droop: 2.136 %            # published: 15 MW/Hz, which is 2.67% on 20 MW
      gain: 1.5
      integral_time: 3 s
      servo_time: 0.3 s
  unit2: {<<: *francis, from: vanes2, inlet_valve: valve2}
  relief1: &relief
    type: relief_valve
    from: vanes1
    to: tailrace
    unit: unit1
    rated_head: 270 m
    rated_flow: 5.4 m3/s
    flow_curve: [[0, 0], [0.8, 0.98], [1, 1]]   # published: the flow saturates near 80% stroke
    closing_time: 30 s
  relief2: {<<: *relief, from: vanes2, unit: unit2}
  branch3: {<<: *spiral, from: manifold, to: injectors3, length: 25 m, diameter: 0.8 m}
  unit3:
    type: pelton
    node: injectors3
    elevation: 1015 m
    rated_head: 265 m
    rated_flow: 2.62 m3/s
    rated_power: 6.14 MW        # published
    rated_speed: 500 rpm
    closing_time: 10 s          # published
    deflector_time: 1.5 s
    inertia: 12 t m2
    max_speed: 850 rpm
  river: {type: tailwater, node: tailrace, level: 1012 m}

signals:
  reservoir_level: {drives: reservoir.level, unit: m, sigma: 0.01}
  river_level: {drives: river.level, unit: m, sigma: 0.01}
  gallery_flow: {drives: gallery.inflow, unit: m3/s, sigma: 0.05}
  u1_vanes: {drives: unit1.opening, unit: "%", sigma: 0.05}
  u2_vanes: {drives: unit2.opening, unit: "%", sigma: 0.05}
  u3_needle: {drives: unit3.opening, unit: "%", sigma: 0.05}
  u1_relief: {drives: relief1.opening, unit: "%", sigma: 0.05}
  u2_relief: {drives: relief2.opening, unit: "%", sigma: 0.05}
  u1_valve: {drives: valve1.opening, unit: "%", sigma: 0.05}
  u2_valve: {drives: valve2.opening, unit: "%", sigma: 0.05}
  u1_breaker: {drives: unit1.breaker, unit: "1", sigma: 0.001}
  u2_breaker: {drives: unit2.breaker, unit: "1", sigma: 0.001}
  surge_level: {measures: surge_tank.level, unit: m, sigma: 0.02}
  penstock_flow: {measures: penstock.flow@start, unit: m3/s, sigma: 0.05}
  manifold_pressure: {measures: penstock.pressure@end, unit: bar, sigma: 0.02}
  u1_pressure: {measures: spiral1.pressure@end, unit: bar, sigma: 0.03}
  u2_pressure: {measures: spiral2.pressure@end, unit: bar, sigma: 0.03}
  u1_power: {measures: unit1.power, unit: MW, sigma: 0.05}
  u2_power: {measures: unit2.power, unit: MW, sigma: 0.05}
  u3_power: {measures: unit3.power, unit: MW, sigma: 0.02}
  u1_speed: {measures: unit1.speed, unit: rpm, sigma: 0.5}
  u2_speed: {measures: unit2.speed, unit: rpm, sigma: 0.5}
