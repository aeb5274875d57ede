"""File formats: this package turns uploaded bytes into text, in parts of a bounded size.

It opens archives, converts workbooks and Parquet to CSV, decodes text, and splits CSV and JSON.
It knows nothing about keywords or about what a column means.
"""
