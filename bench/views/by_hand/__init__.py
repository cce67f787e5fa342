"""The forms of a test by hand. They turn texts into values, and store nothing themselves.

Start with `hand_setup` for the test's settings, and with `hand_readings` for its readings.
"""
