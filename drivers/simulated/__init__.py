"""A whole bench in software: capacitors that age, instruments that can fail, and a safety witness.

It touches no real instrument, and its only file is the one that keeps its state. Its physics is its
own and shares no code with the fits and forecasts, so that it can test them. A seed fixes every
random draw.

Start with `world.py`, the hardware, and `instruments.py`, the drivers in front of it.

- `capacitor.py`, `circuit.py` and `oven.py` hold the physics, each with its equations.
- `flaws.py` and `faults.py` are the keys of a bench file's `[simulation]` table.
- `witness.py` names each safety rule that is broken, and `hands.py` plays the operator at a tray.
- `persistence.py` keeps the world in its file between processes.
"""
