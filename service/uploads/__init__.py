"""One reader for every keyword report. It decides from the bytes, never from a file's name.

    formats/    bytes → tables of text; it knows of headers only what `columns` tells it
    columns/    tables → keywords, days and figures; the vocabulary
    campaign/   files → one checked campaign, and a fit's part of it

Each imports only those above it. Start reading at `campaign/upload.py`.
"""
