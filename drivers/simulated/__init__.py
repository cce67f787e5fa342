"""A simulated bench: its own physics, seeded noise, injectable faults, and a safety witness."""
