"""The SQL store: its schema, its writes and its queries."""
