# An invented plant that is hard to draw: a loop, two lakes, a side intake, a shaft that ends
# blind, pipes given against the flow, and a tailrace with a tank of its own.
name: '<img src=x> & <b>Tangle</b>'
elements:
  sea: {type: tailwater, node: outfall, level: 12 m}
  tailrace: &pipe
    {type: pipe, from: outfall, to: collector, length: 900 m, diameter: 4 m,
     elevation: [2 m, -6 m], wave_speed: 1100 m/s, friction_factor: 0.02}
  tail_tank: {type: surge_tank, node: collector, bottom: -4 m, top: 40 m, area: 90 m2}
  north: {type: reservoir, node: north_gate, level: 320 m}
  rack: {type: loss, from: north_gate, to: north_in, loss: 0.0005 s2/m5}
  north_tunnel: {<<: *pipe, from: north_in, to: meeting, length: 2400 m, elevation: [290 m, 270 m]}
  south: {type: reservoir, node: south_in, level: 320 m}
  south_tunnel: {<<: *pipe, from: meeting, to: south_in, length: 700 m, elevation: [270 m, 300 m]}
  old_tunnel: {<<: *pipe, from: meeting, to: surge, length: 3000 m, elevation: [270 m, 250 m]}
  new_tunnel_a: {<<: *pipe, from: meeting, to: brook, length: 1400 m, elevation: [270 m, 235 m]}
  brook_intake:
    {type: side_intake, node: brook, bottom: 240 m, top: 360 m, area: 7 m2, inflow: 1 m3/s}
  new_tunnel_b: {<<: *pipe, from: surge, to: brook, length: 1700 m, elevation: [250 m, 235 m]}
  shaft: {<<: *pipe, from: surge, to: chamber, length: 80 m, elevation: [250 m, 285 m]}
  tank: {type: surge_tank, node: chamber, bottom: 285 m, top: 350 m, area: 110 m2}
  penstock:
    {<<: *pipe, from: surge, to: fork, length: 500 m, diameter: 3 m, max_pressure: [12 bar, 44 bar],
     elevation: [[0 m, 250 m], [90 m, 246 m], [420 m, 4 m], [500 m, 0 m]]}
  adit: {<<: *pipe, from: fork, to: plug, length: 60 m, elevation: 0 m}
  branch1: &branch {<<: *pipe, from: fork, to: valve1_in, length: 40 m, diameter: 2 m, elevation: 0 m}
  valve1:
    {type: valve, from: valve1_in, to: spiral1, rated_flow: 15 m3/s, rated_head: 0.4 m, opening: 1}
  unit1: &unit
    {type: francis, from: spiral1, to: draft1, rated_head: 295 m, rated_flow: 15 m3/s,
     rated_power: 40 MW, rated_speed: 500 rpm, inertia: 110 t m2, closing_time: 9 s}
  draft_tube1: {<<: *branch, from: draft1, to: collector, elevation: [0 m, -6 m]}
  branch2: {<<: *branch, to: spiral2, length: 55 m}
  unit2: {<<: *unit, from: spiral2, to: draft2}
  draft_tube2: {<<: *branch, from: collector, to: draft2, elevation: [-6 m, 0 m]}
signals:
  u1_vanes: {drives: unit1.opening, unit: "%", sigma: 0.03}
  u2_vanes: {drives: unit2.opening, unit: "%", sigma: 0.03}
  tank_level: {measures: tank.level, unit: m, sigma: 0.03}
  '<i>pressure</i>': {measures: penstock.pressure@end, unit: bar, sigma: 0.03}
