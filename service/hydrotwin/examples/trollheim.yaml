# Trollheim, Norway: a real plant with one Francis unit. See docs/trollheim.md.
# The sizes are those listed in the OpenHPL library (Vytvytskyi and Lie, Energies 12 (2019) 2303).
# Whatever is marked as assumed or fitted is not from the plant's drawings.
format: 1
name: Trollheim

elements:
  reservoir: {type: reservoir, node: intake, level: 417.7 m}  # read at rest
  upper_headrace: &tunnel
    type: pipe
    from: intake
    to: junction
    length: 476.5 m
    diameter: 6.8 m  # fitted
    wave_speed: 1200 m/s  # assumed
    friction_factor: 0.09
    elevation: [[0 m, 372 m], [81.5 m, 363 m], [476.5 m, 365 m]]
  upper_shaft: {type: surge_tank, node: junction, bottom: 372 m, top: 431.5 m, area: 700 m2}
  headrace: {<<: *tunnel, from: junction, to: surge, length: 4020 m, elevation: [365 m, 356 m]}
  surge_shaft:
    type: surge_tank
    node: surge
    bottom: 359.2 m
    top: 431.5 m
    area: 15.6 m2
    riser: {length: 65 m, diameter: 3.4 m}
  upper_penstock: &penstock
    type: pipe
    from: surge
    to: bend
    length: 363 m
    diameter: 4.7 m
    wave_speed: 1200 m/s  # assumed
    friction_factor: 0.012
    elevation: [356 m, 123 m]
  lower_penstock:
    <<: *penstock
    from: bend
    to: inlet
    length: 145 m
    diameter: 3.3 m
    elevation: [123 m, 18.4 m]
    local_loss: 8.3
  unit:
    type: francis
    from: inlet
    to: outlet
    rated_head: 371 m
    rated_flow: 37 m3/s
    rated_power: 130 MW
    rated_speed: 375 rpm
    no_load_flow: 6 %
    efficiency_curve: [[0.14, 0.51], [0.25, 0.70], [0.4, 0.82], [0.6, 0.89], [0.8, 0.935], [1.05, 0.955]]
    flow_curve: [[0, 0], [0.02, 0.045], [0.13, 0.135], [0.4, 0.402], [0.76, 0.785], [1, 1.04]]
  tailrace_shaft: {type: surge_tank, node: outlet, bottom: 18.4 m, top: 35 m, area: 260 m2}
  tailrace:
    <<: *tunnel
    from: outlet
    to: river
    length: 622 m
    diameter: 6.3 m
    friction_factor: 0.05
    elevation: [[0 m, 17.5 m], [601 m, 14 m], [622 m, 22.6 m]]
  tailwater: {type: tailwater, node: river, level: 24.9 m}

# Every channel of the record is a moving average.
signals:
  servo_pos: {drives: unit.opening, unit: "%", sigma: 0.05, offset: 0.586, average: 10 s}
  tail_level_m: {drives: tailwater.level, unit: m, sigma: 0.01, average: 10 s}
  p_in_bar: {measures: lower_penstock.pressure@end, unit: bar, sigma: 0.03, absolute: true, average: 10 s}
  p_out_bar: {measures: tailrace.pressure@start, unit: bar, sigma: 0.3, absolute: true, offset: 0.25, average: 10 s}
  flow_m3s: {measures: lower_penstock.flow@end, unit: m3/s, sigma: 0.2, offset: -0.1, average: 10 s}
  power_W: {measures: unit.power, unit: W, sigma: 1500000, average: 10 s}
  speed_rpm: {measures: unit.speed, unit: rpm, sigma: 2, range: [370.1, 379.9], average: 10 s}
