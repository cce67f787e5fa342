"""The pages at which an operator sets up a campaign or brings in readings. Start with `editing`."""
