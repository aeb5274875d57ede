"""CSV responses that a browser saves as a file."""

from fastapi import Response


class CsvResponse(Response):
    media_type = "text/csv"


def csv_download(text: str, fit_id: str, subject: str) -> Response:
    """Return CSV text as an attachment with a name such as `peses-1a2b3c4d-forecast.csv`."""
    # The file name uses the fit's id, because its name is user input and is unsafe in a header.
    disposition = f'attachment; filename="peses-{fit_id[:8]}-{subject}.csv"'
    return CsvResponse(text, headers={"Content-Disposition": disposition})
