"""The pages at which an engineer asks about life. Start with `life`.

They read the store. Only studies and tables of lives are written to it.
"""
