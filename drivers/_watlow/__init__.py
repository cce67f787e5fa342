"""Chambers with a Watlow F4 or F4T controller, which speak Modbus through pymodbus.

Start with `chambers.py`, the drivers. `options.py` has their keys, `humidity.py` works the
controller's second loop, and `modbus.py` is the only file that holds the connection.
"""
