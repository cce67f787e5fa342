"""Gathers units' lives and curves. It reads files and the store, and writes nothing.

Start with `sample` for lives and `curves` for curves. Both come from a lot that was `judged`.
`facts` says what each unit is and which stress it had, and `pooling` says what differs among the
units of one fit.
"""
