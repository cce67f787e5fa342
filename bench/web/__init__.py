"""The dashboard, its JSON API and its metrics. It meets a campaign only through the store."""
