"""Climate chambers that take lines of text. Their drivers set the temperature and the humidity.

Start with `base.py`, which has what they share. `espec.py` and `weiss.py` speak each maker's
commands. Chambers with a Watlow controller speak Modbus, and are in `drivers/_watlow`.
"""
