"""The sections of the daily report."""
