"""The routes that programs call: the JSON API, health and metrics. Start with `api`."""
