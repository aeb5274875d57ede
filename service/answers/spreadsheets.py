"""Answers as CSV. They hold dates and numbers only, so no cell can become a formula."""

import csv
import io
from collections.abc import Iterable, Sequence

from service.answers.questions import Beta, Elasticity


def elasticities_csv(elasticities: Sequence[Elasticity]) -> str:
    rows = (
        e.model_dump() | {"points_of_impact": " ".join(map(str, e.points_of_impact))}
        for e in elasticities
    )
    return _csv(Elasticity.model_fields, (row.values() for row in rows))


def beta_csv(beta: Beta) -> str:
    rows = zip(beta.dates, beta.values, beta.lower, beta.upper, strict=True)
    return _csv(("date", "beta", "lower", "upper"), rows)


def _csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    return text.getvalue()
