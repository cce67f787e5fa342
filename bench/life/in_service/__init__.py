"""Estimates a part's life and health in service from known laws. Start with `estimate`.

It writes nothing. `health` reads the store, and `measured_laws` reads it or a JSON file.
"""
