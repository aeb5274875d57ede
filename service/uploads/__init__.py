"""One reader for every keyword report. It decides from the bytes, never from a file's name.

    formats/    bytes → text: archives, workbooks, encodings, and CSV and JSON in parts
    columns/    what headers and cells mean; one table → keywords, days and figures
    tables/     where the table is in a file, and which shape it has
    campaign/   files → one checked campaign, and a fit's part of it

Each imports only those above it. Start reading at `campaign/upload.py`.
"""
