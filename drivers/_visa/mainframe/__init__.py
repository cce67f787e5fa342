"""A Keysight 34970A, 34972A or DAQ970A mainframe as the bench's switch.

Start with `switch.py`, the driver, which moves the relays. `modules.py` knows the plug-in modules
and judges the channel lists, and `scanner.py` reads voltages with the mainframe's own voltmeter.
"""
