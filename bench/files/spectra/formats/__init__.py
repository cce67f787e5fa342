"""The formats that say themselves what their numbers are, and so need no layout."""
