"""The drivers of instruments that take lines of text, through pyvisa.

Start with `link.py`, the connection that they all use. Each kind of instrument then has a package:

- `generators` and `dc` are sources, which switch the stress on and off.
- `lcr` has the LCR meters, which serve as the analyzer.
- `mainframe` is a switch, which moves relays.
- `chambers` has the ESPEC and Weiss climate chambers.
"""
