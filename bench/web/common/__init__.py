"""What every route shares: access, the store, posted forms and panels. Start with `security`."""
