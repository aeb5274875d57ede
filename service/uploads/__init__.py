"""One reader for every keyword report.

    unpack → decode → find the table → name the columns → parse → one campaign → a fit's part of it

Start reading at `campaign/upload.py`. It decides from the bytes, never from a file's name.
"""
