"""Parses one table of text cells into keywords, dates and numbers.

The entry point is `rows.read_table`, which returns a `parsed.ParsedFile`. The modules share
these terms:

    role        What a column is used for, such as "date", "keyword" or "clicks".
    counts      Impressions and clicks, which are whole numbers.
    amounts     Conversions, conversion value and cost, which are optional and may have fractions.
    unit        What the report lists: keywords, or else search terms, ad groups and so on.
    segment     A column that splits one keyword's day into several rows, such as the device.
    long table  A table with one row for each keyword and day.
    wide table  A table with one row for each keyword, and a column of impressions for each day.
    block       A batch of consecutive rows. Tables are read block by block to bound memory.

The headers and other words that are recognised are listed in the TOML files of this package.
"""
