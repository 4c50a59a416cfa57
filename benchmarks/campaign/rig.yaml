# An invented laboratory rig: a tank, 90 m of pipe and a valve.
name: Rig

elements:
  tank: {type: reservoir, node: inlet, level: 12 m}
  pipe:
    type: pipe
    from: inlet
    to: outlet
    length: 90 m
    diameter: 80 mm
    wave_speed: 1000 m/s
    friction_factor: 0.02
    elevation: [1 m, 0 m]
  valve:
    type: valve
    node: outlet
    elevation: 0 m
    rated_head: 10 m
    rated_flow: 6 l/s
    closing_time: 4 s

signals:
  tank_level: {drives: tank.level, unit: m, sigma: 0.002}
  position: {drives: valve.opening, unit: "%", sigma: 0.05}
  flow: {measures: pipe.flow@start, unit: l/s, sigma: 0.02}
  middle_pressure: {measures: pipe.pressure@45m, unit: kPa, sigma: 0.2}
  valve_pressure: {measures: pipe.pressure@end, unit: kPa, sigma: 0.2}
