"""Joins parsed files into one validated campaign, and selects the part of it that a fit uses.

`upload.py` runs two stages. The first runs once for each upload, and its result is stored:

    received.py               runs this stage, and serialises the result
    optional_keywords.py      decides whether a column such as `ad` stands in for the keyword
    timeline.py               finds the days that the upload covers
    matching.py               decides which keywords of the files are the same keyword
    measures.py               chooses the columns of conversions, value and cost
      micros.py                 detects amounts in millionths of a currency unit
      empty_amounts.py          detects empty cells that are missing data rather than zeros
    join.py                   builds one sparse campaign from the rows of all files
      repeated_rows.py          handles rows of one file with the same keyword and day
      conversion_segments.py    handles such rows if they split only the conversions
      copied_rows.py            detects rows that each repeat the same figures in full
      overlaps.py               handles keyword-days that are in several files
      totals.py                 compares a file's rows with its own row of totals

The second stage applies the options of a fit, so it runs again for each refit:

    subset.py                 restricts the campaign to the window and the chosen keywords
      subtotals.py              detects subtotal rows that were read as keywords
      grouping.py               applies the options `campaigns` and `group_by`
    keyword_filter.py         drops the keywords that have too little data for the method
    covariates.py             encodes covariates as a design matrix
    checks.py                 rejects data that the method cannot fit
    summary.py                defines the description of the data that the API returns

`trajectories.py` reads new keywords for a prediction, and `fingerprints.py` hashes an upload for
idempotency keys. Both stages use `warnings.py` and the array helpers in `order.py`.

Throughout the package, "amounts" are conversions, value and cost, and a "role" is the meaning of a
column, such as `date`, `clicks` or `campaign_id`.
"""
