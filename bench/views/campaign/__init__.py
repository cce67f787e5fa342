"""One stored campaign in words, tables and plots. It reads the store, and changes nothing.

Start with `view`, which the other modules take as their first argument.
"""
