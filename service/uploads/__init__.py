"""One reader for every keyword report.

    unpack → decode → find the table → name the columns → parse → keywords × days → campaign

Start reading at `upload.py`. It decides from the bytes, never from a file's name.
"""
