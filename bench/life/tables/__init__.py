"""Reads users' tables of lives, mission profiles and a plan's results. Start with `files`."""
