"""Questions to a finished fit and their answers, as JSON and CSV."""
