name: Both units reject their full load
duration: 90 s
schedule: {unit1.opening: 1, unit2.opening: 1}
events:
  - {at: 2 s, action: load_rejection, unit: unit1}
  - {at: 2 s, action: load_rejection, unit: unit2}
