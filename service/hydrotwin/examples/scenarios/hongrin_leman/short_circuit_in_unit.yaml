name: Short circuit within a unit, whose turbine takes two thirds of the pumped flow
duration: 120 s
output_step: 20 ms
schedule:
  unit1.opening: 0
  unit2.opening: 0
  unit3.opening: 0
  unit4.opening: 0
  unit5.opening: 0
  unit6.opening: 0
  pump_valve1.opening: 1
events:
  - {at: 5 s, action: mode_change, unit: unit1, mode: short_circuit, opening: 0.43}
  - {at: 60 s, action: pump_trip, unit: pump1}
