"""Reads users' tables of lives, aging tables, mission profiles and a plan's results.

It writes nothing, and only `results` also reads the store. Start with `files`.
"""
