name: Short circuit between two units of one powerhouse; the large pump trips
duration: 120 s
output_step: 20 ms
schedule:
  unit1.opening: 0
  unit2.opening: 0
  unit3.opening: 0
  unit4.opening: 0
  unit5.opening: 1
  unit6.opening: 0
  pump_valve6.opening: 1
events:
  - {at: 2 s, action: pump_trip, unit: pump6}
