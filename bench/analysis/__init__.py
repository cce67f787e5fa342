"""From stored raw data to readings and forecasts: one path for live and imported data."""
