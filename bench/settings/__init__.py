"""The bench and campaign files: their keys, their checks and their error messages."""
