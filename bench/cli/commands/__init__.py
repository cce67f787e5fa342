"""The commands, in one module for each command or small group of them.

Every module has `register(app)`. A command's docstring and the `help` of its flags are what
`--help` shows, and the manual's reference of commands is made from them.
"""
