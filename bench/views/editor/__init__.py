"""A campaign's settings as a form, and as TOML. Start with `draft`, the parsed TOML that both edit.

Nothing here touches the store or a file.
"""
