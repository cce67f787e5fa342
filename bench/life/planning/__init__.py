"""Plans life tests, and reads what a factorial plan shows. Start with `demonstration`."""
