"""Instruments that take lines of text through pyvisa."""
