"""Table detection: this package finds the header and the rows in each file, whatever its layout.

It reshapes pivot tables and nested JSON into plain tables, and passes them to `columns/` to be
parsed. The entry point is `reader.read_files`.
"""
