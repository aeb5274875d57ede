"""Authentication (who is calling) and authorisation (which fits the caller may use)."""
