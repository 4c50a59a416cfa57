name: Short circuit between the powerhouses; three small pumps trip
duration: 120 s
output_step: 20 ms
schedule:
  unit1.opening: 0
  unit2.opening: 0
  unit3.opening: 0
  unit4.opening: 0
  unit5.opening: 1
  unit6.opening: 0
  pump_valve1.opening: 1
  pump_valve2.opening: 1
  pump_valve3.opening: 1
events:
  - {at: 2 s, action: pump_trip, unit: pump1}
  - {at: 2 s, action: pump_trip, unit: pump2}
  - {at: 2 s, action: pump_trip, unit: pump3}
