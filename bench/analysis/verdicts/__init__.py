"""Judges a campaign against its acceptance limits. Start with `verdict`."""
