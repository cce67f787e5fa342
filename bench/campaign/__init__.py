"""Runs a campaign: a pure plan, one engine that carries it out, and the safety rules."""
