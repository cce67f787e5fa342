"""The pages at which an engineer asks about life. Start with `life`."""
