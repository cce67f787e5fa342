"""National Instruments devices as the DAQ and as the switch, through the package nidaqmx.

Start with `daq.py`, which captures voltages, or `relays.py`, which works relays on digital lines.
Both reach the device through `runtime.py`. `averaging.py` lowers the rate of a device that samples
faster than it was asked to.
"""
