"""Gathers units' lives and curves from files and stored campaigns. Start with `judged`."""
