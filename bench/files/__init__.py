"""Readers of the files that labs already have."""
