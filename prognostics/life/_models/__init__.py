"""Life distributions, and the lives that they describe. Start with `_distributions`."""
