name: Emergency shutdown of both units from full load
duration: 100 s
schedule: {unit1.opening: 1, unit2.opening: 1}
events:
  - {at: 2 s, action: emergency_shutdown, unit: unit1}
  - {at: 2 s, action: emergency_shutdown, unit: unit2}
