"""Sources that give only DC: source meters, bench supplies and high-voltage supplies.

Start with `base.py`, which has the safe order of switching on. `source_meter.py`, `supplies.py` and
`high_voltage.py` fill in each family's commands. `sharing.py` lets several sources use one line.
"""
