name: From generating to pumping, and back
duration: 10 min
output_step: 100 ms
schedule: {unit.opening: 0.9}
events:
  - {at: 10 s, action: mode_change, unit: unit, mode: pump}
  - {at: 6 min, action: mode_change, unit: unit, mode: turbine, opening: 0.9}
