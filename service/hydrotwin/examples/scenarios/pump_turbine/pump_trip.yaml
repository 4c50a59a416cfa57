name: Power failure while pumping
duration: 300 s
output_step: 20 ms
schedule: {unit.opening: 1, unit.pumping: 1}
events:
  - {at: 2 s, action: pump_trip, unit: unit}
