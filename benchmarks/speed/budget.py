"""The time to answer a forecast with a budget, over the time without one, on the real shop.

It times the answer and its serialisation in this process. A server adds the same time to both, so
the ratio over HTTP is nearer to 1.
"""

import argparse
from collections.abc import Iterator
from functools import partial

from benchmarks.support.montecarlo import print_table
from benchmarks.support.services import describe_run
from benchmarks.support.timing import interleaved_medians
from service.answers.forecasts import Forecast, forecast
from service.answers.questions import ForecastQuery
from service.answers.spreadsheets import forecast_csv
from service.cli.local_fit import fit_files
from tests.support.data import NO_REAL_CAMPAIGN, real_report
from worker.models import Model

_QUERIES = {
    "November": {"month": "November"},
    "November by day": {"month": "November", "by": "day"},
    "400 days by month": {},
    "400 days by day": {"by": "day"},
}
_FORMATS = {"JSON": Forecast.model_dump_json, "CSV": forecast_csv}
_BUDGET = 200_000


def _answer(model: Model, format_name: str, **fields: object) -> str:
    return _FORMATS[format_name](forecast(model, ForecastQuery.model_validate(fields)))


def _rows(model: Model, rounds: int) -> Iterator[list[str]]:
    for name, fields in _QUERIES.items():
        for format_name in _FORMATS:
            answer = partial(_answer, model, format_name, **fields)
            given, plain = interleaved_medians(
                partial(answer, budget=_BUDGET), answer, rounds=rounds
            )
            measured = f"{given / plain:.2f} ({1000 * given:.2f} ms, {1000 * plain:.2f} ms)"
            yield [f"{name}, as {format_name}", measured]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=21)
    args = parser.parse_args()
    if not (shop := real_report("shop")):
        raise SystemExit(NO_REAL_CAMPAIGN)
    describe_run()
    _, model, _ = fit_files([shop], [("method", "daily"), ("country", "US")])
    rows = list(_rows(model, args.rounds))
    print_table("A forecast with a budget, over one without", ["Query", "Measured"], rows)


if __name__ == "__main__":
    main()
