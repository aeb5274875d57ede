"""An answer as a file to save."""

from fastapi import Response


class CsvResponse(Response):
    media_type = "text/csv"


def download(text: str, fit_id: str, what: str) -> Response:
    # Named by the id: the fit's name is users' text.
    disposition = f'attachment; filename="peses-{fit_id[:8]}-{what}.csv"'
    return CsvResponse(text, headers={"Content-Disposition": disposition})
