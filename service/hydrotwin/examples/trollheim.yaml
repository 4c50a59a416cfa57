# Calibrated to start_and_load.csv. The earlier values are listed at the end.
# Trollheim, Norway: a real plant with one Francis unit. docs/trollheim.md explains each choice.
# Sizes are as listed in the OpenHPL library (Vytvytskyi and Lie, Energies 12 (2019) 2303) unless
# marked. No losses, wave speeds or turbine curves are listed there.
format: 1
name: Trollheim

elements:
  reservoir: {type: reservoir, node: intake, level: 417.7 m}  # read at rest; listed as 418.5 m
  upper_headrace: &tunnel
    type: pipe
    from: intake
    to: junction
    length: 476.5 m
    diameter: 6.8 m  # from the size of the surge; listed as 6.3 m
    wave_speed: 1200 m/s  # assumed, as all wave speeds are: the record cannot show them
    friction_factor: 0.113
    elevation: [[0 m, 372 m], [81.5 m, 363 m], [476.5 m, 365 m]]
  # Not listed: it stands for whatever free surface gives the record its 190 s period.
  upper_surface: {type: surge_tank, node: junction, bottom: 372 m, top: 431.5 m, area: 682 m2}
  headrace: {<<: *tunnel, from: junction, to: surge, length: 4020 m, elevation: [365 m, 356 m], friction_factor: 0.0909}
  surge_shaft:
    type: surge_tank
    node: surge
    bottom: 356 m
    top: 431.5 m
    # The period is 83 s at full load and 89 s at rest. The listed shaft has 10.5 m2.
    area: [[415 m, 14.608 m2], [419 m, 17.47 m2]]
    riser: {length: 65 m, diameter: 3.4 m}  # the part of the shaft that is under water
  upper_penstock: &penstock
    type: pipe
    from: surge
    to: bend
    length: 363 m
    diameter: 4.7 m
    wave_speed: 1200 m/s
    friction_factor: 0.012  # assumed
    elevation: [356 m, 123 m]
  lower_penstock:
    <<: *penstock
    from: bend
    to: inlet
    length: 145 m
    diameter: 3.3 m
    elevation: [123 m, 18.4 m]  # the gauge's, read at rest
    local_loss: 8.13  # all that the gauge misses below the shaft, velocity head included
  unit:
    type: francis
    from: inlet
    to: outlet
    rated_head: 371 m
    rated_flow: 37 m3/s
    rated_power: 130 MW
    rated_speed: 375 rpm
    no_load_flow: 6 %  # read before loading
    # It passes about 1 m3/s as soon as it starts, hence the first step.
    flow_curve: [[0, 0], [0.02, 0.0283], [0.13, 0.1233], [0.4, 0.4007], [0.75, 0.7795], [1, 1.0385]]
    efficiency_curve: [[0.15, 0.63], [0.3, 0.823], [0.6, 0.915], [1, 0.9547]]  # of unit and generator
  # Not listed: its area follows from the 145 s period at the outlet, and its height is assumed.
  tailrace_surface: {type: surge_tank, node: outlet, bottom: 17.5 m, top: 35 m, area: 260 m2}
  tailrace:
    type: pipe
    from: outlet
    to: river
    length: 622 m
    diameter: 6.3 m
    wave_speed: 1200 m/s
    friction_factor: 0.07  # assumed
    elevation: [[0 m, 17.5 m], [601 m, 14 m], [622 m, 22.6 m]]
  tailwater: {type: tailwater, node: river, level: 24.9 m}

# Every channel is a moving average, and the offsets are read at rest. Each sigma covers what the
# model leaves out, which is far more than the noise. The outlet gauge, 0.9 m above the
# tailrace's axis, also feels the velocity in the draft tube: at full load it reads 4 m low.
signals:
  servo_pos: {drives: unit.opening, unit: "%", sigma: 0.05, offset: 0.58, average: 10 s}
  tail_level_m: {drives: tailwater.level, unit: m, sigma: 0.01, average: 10 s}
  p_in_bar:
    {measures: lower_penstock.pressure@end, unit: bar, sigma: 0.03, absolute: true, average: 10 s}
  p_out_bar:
    measures: tailrace.pressure@start
    unit: bar
    sigma: 0.4
    absolute: true
    offset: 0.088
    average: 10 s
  flow_m3s: {measures: lower_penstock.flow@end, unit: m3/s, sigma: 0.2, offset: -0.1, average: 10 s}
  power_W: {measures: unit.power, unit: W, sigma: 1500000, average: 10 s}
  speed_rpm: {measures: unit.speed, unit: rpm, sigma: 2, range: [370.1, 379.9], average: 10 s}

# Changed by hydrotwin calibrate, from start_and_load.csv:
#   upper_headrace.friction_factor: 0.07 -> 0.113
#   upper_surface.area: 600 -> 682 m2
#   headrace.friction_factor: 0.07 -> 0.0909
#   surge_shaft.area: 1 -> 0.987 × the table
#   lower_penstock.local_loss: 6 -> 8.13
#   unit.flow_curve[0.02]: 0.04 -> 0.0283
#   unit.flow_curve[0.13]: 0.135 -> 0.1233
#   unit.flow_curve[0.4]: 0.4 -> 0.4007
#   unit.flow_curve[0.75]: 0.75 -> 0.7795
#   unit.flow_curve[1]: 1 -> 1.0385
#   unit.efficiency_curve[0.15]: 0.55 -> 0.63
#   unit.efficiency_curve[0.3]: 0.76 -> 0.823
#   unit.efficiency_curve[0.6]: 0.9 -> 0.915
#   unit.efficiency_curve[1]: 0.95 -> 0.9547
