"""What naming its earlier sales does for the forecast of a real campaign's later ones.

The campaign `sales` has four sharp peaks, whose causes are not known. Each but the first is
forecast from the data up to a week before it: without events, and with it and the earlier peaks as
events of one name. The dates are those of `demand.peaks`, so they are chosen in hindsight, and the
model's treatment of sales that build up and fade was designed on these same peaks.
"""

import argparse
from collections.abc import Iterator
from datetime import date

from benchmarks.accuracy.demand.series import real_campaign
from benchmarks.support.montecarlo import print_table
from estimator.campaign import Total
from estimator.daily.demand.projection import Range
from estimator.daily.fit import fit_campaign
from estimator.periods import Period, Window

PEAKS = (
    Period("Sale", date(2020, 9, 7), date(2020, 9, 11)),
    Period("Sale", date(2020, 10, 7), date(2020, 10, 10)),
    Period("Sale", date(2020, 11, 10), date(2020, 11, 11)),
    Period("Sale", date(2020, 11, 25), date(2020, 11, 28)),
)
MEASURES: tuple[Total, ...] = ("clicks", "conversions")
DAYS_BEFORE = 7


def _rows() -> Iterator[list[str]]:
    campaign = real_campaign("sales")
    window, totals = campaign.window, campaign.by_day()
    for earlier, peak in enumerate(PEAKS[1:], 1):
        past = campaign.within(Window(window.start, window.index_of(peak.start) - DAYS_BEFORE))
        days = window.slice_of(peak)
        plain = fit_campaign(past).forecast
        told = fit_campaign(past, events=PEAKS[: earlier + 1]).forecast
        assert plain is not None
        assert told is not None
        spend = float(totals["cost"][days].sum())
        for measure in MEASURES:
            actual = float(totals[measure][days].sum())
            forecasts = (
                forecast.total(peak, measure, budget=budget)
                for budget in (None, spend)
                for forecast in (plain, told)
            )
            cells = (_error(forecast, actual) for forecast in forecasts)
            yield [f"{peak.start}/{peak.end}", measure, f"{actual:,.0f}", *cells]


def _error(forecast: Range, actual: float) -> str:
    is_missed = not forecast.lower <= actual <= forecast.upper
    return f"{forecast.expected / actual - 1:+.0%}{'*' if is_missed else ''}"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    header = ["Peak", "Measure", "Actual", "Plain", "Events", "Budget", "Events and budget"]
    print_table("Error of the forecast (* outside its 80% interval)", header, _rows())


if __name__ == "__main__":
    main()
