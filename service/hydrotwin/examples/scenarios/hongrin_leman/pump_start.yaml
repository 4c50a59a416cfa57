name: A large pump starts, and later its unit changes to generating
duration: 300 s
output_step: 20 ms
schedule:
  unit1.opening: 0
  unit2.opening: 0
  unit3.opening: 0
  unit4.opening: 0
  unit5.opening: 0
  unit6.opening: 0
events:
  - {at: 2 s, action: pump_start, unit: pump5}
  - {at: 150 s, action: mode_change, unit: unit5, mode: turbine, opening: 0.8}
