"""The report of a fit with `method=daily`, for the web page and the terminal alike.

| To add | Where |
|---|---|
| A kind of headline | A function in `drivers.py`, listed in its `_DETECTORS` |
| A kind of finding about a rate | `RateReport` in `rate_findings.py` |
| A section | A module in `sections/` with its template, listed in `SECTIONS` there |
| A file to download or write | An entry of `EXPORTS` in `exports.py` |

`page.py` renders the sections as HTML, and `service/cli/daily_text.py` prints them. The statistics
behind the findings are in `estimator/daily/contrasts/`.
"""
