name: All six turbines reject their full load
duration: 400 s
output_step: 20 ms
schedule:
  unit1.opening: 1
  unit2.opening: 1
  unit3.opening: 1
  unit4.opening: 1
  unit5.opening: 1
  unit6.opening: 1
events:
  - {at: 2 s, action: load_rejection, unit: unit1}
  - {at: 2 s, action: load_rejection, unit: unit2}
  - {at: 2 s, action: load_rejection, unit: unit3}
  - {at: 2 s, action: load_rejection, unit: unit4}
  - {at: 2 s, action: load_rejection, unit: unit5}
  - {at: 2 s, action: load_rejection, unit: unit6}
