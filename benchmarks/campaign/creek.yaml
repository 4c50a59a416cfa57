# An invented small plant: one long penstock with no surge tank, and one Pelton unit.
name: Creek

elements:
  basin: {type: reservoir, node: intake, level: 860 m}
  upper_pipe:
    type: pipe
    from: intake
    to: bend
    length: 1100 m
    diameter: 0.7 m
    wave_speed: 750 m/s
    roughness: 0.05 mm
    elevation: [855 m, 800 m]
  lower_pipe:
    type: pipe
    from: bend
    to: nozzle
    length: 700 m
    diameter: 0.6 m
    wave_speed: 1100 m/s
    roughness: 0.1 mm
    elevation: [800 m, 640 m]
  unit:
    type: pelton
    node: nozzle
    elevation: 640 m
    rated_head: 205 m
    rated_flow: 0.8 m3/s
    rated_power: 1.4 MW
    rated_speed: 750 rpm
    closing_time: 40 s
    flow_curve: [[0, 0], [0.25, 0.36], [0.5, 0.65], [0.75, 0.86], [1, 1]]

signals:
  basin_level: {drives: basin.level, unit: m, sigma: 0.01}
  needle: {drives: unit.opening, unit: "%", sigma: 0.05}
  intake_flow: {measures: upper_pipe.flow@start, unit: l/s, sigma: 3}
  bend_pressure: {measures: lower_pipe.pressure@start, unit: bar, sigma: 0.01}
  nozzle_pressure: {measures: lower_pipe.pressure@end, unit: bar, sigma: 0.02}
  power: {measures: unit.power, unit: kW, sigma: 4}
