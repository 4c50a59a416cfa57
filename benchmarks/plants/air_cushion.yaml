# An invented underground plant: an inclined headrace with an air cushion, and one Francis unit.
name: Air cushion

elements:
  lake: {type: reservoir, node: intake, level: 760 m}
  headrace:
    type: pipe
    from: intake
    to: chamber
    length: 5200 m
    diameter: 4.8 m
    wave_speed: 1250 m/s
    friction_factor: 0.05
    elevation: [730 m, 360 m]
  cushion:
    type: air_cushion
    node: chamber
    bottom: 366 m
    top: 378 m
    level: 370 m
    area: 600 m2
    polytropic_exponent: 1.2
    throttle: {inflow_loss: 0.002 s2/m5, outflow_loss: 0.002 s2/m5}
  shaft:
    type: pipe
    from: chamber
    to: inlet
    length: 420 m
    diameter: 2.8 m
    wave_speed: 1200 m/s
    friction_factor: 0.012
    elevation: [360 m, 320 m]
  unit:
    type: francis
    from: inlet
    to: outlet
    rated_head: 425 m
    rated_flow: 28 m3/s
    rated_power: 108 MW
    rated_speed: 428.6 rpm
    closing_time: 10 s
  river: {type: tailwater, node: outlet, level: 326 m}

signals:
  lake_level: {drives: lake.level, unit: m, sigma: 0.01}
  vanes: {drives: unit.opening, unit: "%", sigma: 0.05}
  water_level: {measures: cushion.level, unit: m, sigma: 0.005}
  air_pressure: {measures: cushion.air_pressure, unit: bar, sigma: 0.01}
  inlet_pressure: {measures: shaft.pressure@end, unit: bar, sigma: 0.02}
  flow: {measures: shaft.flow@end, unit: m3/s, sigma: 0.1}
  power: {measures: unit.power, unit: MW, sigma: 0.2}
