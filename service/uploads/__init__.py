"""Reads uploaded keyword reports. A file's format is detected from its bytes, never from its name.

    formats/    Turns bytes into text: unpacks archives and workbooks, detects the encoding, and
                splits CSV and JSON into blocks of bounded size.
    columns/    Recognises a table's headers and parses its cells into keywords, dates and numbers.
    tables/     Finds the table in a file, and reshapes pivot tables and JSON into plain rows.
    campaign/   Joins the parsed files into one validated campaign, and selects the part of it
                that a fit uses.

Each package imports only those listed above it. Start reading at `campaign/upload.py`.
"""
