"""The HTML pages: each fit's report and the front page, with their templates and styles.

report.py is the entry point for reports. daily/ and paper/ build the report of each model.
"""
