"""The pages at which an operator follows campaigns and benches. Start with `pages`.

They read the store, and their buttons leave commands in it for the runner or the service.
"""
