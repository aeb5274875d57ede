"""The report of the daily model, which compares each keyword with itself."""
