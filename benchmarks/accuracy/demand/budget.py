"""A rolling-origin backtest of the forecast with a budget, on the real accounts that have cost.

At each origin, the next three blocks of 28 days are scored if they have no gap. A method that is
told the spend gets only each block's actual total. The error is Σ|forecast − actual| / Σ actual, as
a geometric mean over the accounts.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.accuracy.demand.series import Source, parts
from benchmarks.support.montecarlo import in_parallel, print_table
from estimator.campaign import Total
from estimator.daily.demand.projection import Range
from estimator.daily.fit import fit_campaign
from estimator.daily.spans import FOUR_WEEKS
from estimator.periods import Period

ACCOUNTS = "shop", "accounts", "home", "bing", "charity", "sales"
MEASURES: tuple[Total, ...] = "clicks", "conversions"
BLOCKS = 3
WITH_BUDGET, WITHOUT_BUDGET = "peses, with the budget", "peses, without it"
SPREADSHEET = "Spend ÷ the last four weeks' cost per click or per conversion"


@dataclass(frozen=True)
class Block:
    """The actual total of one measure over 28 days, and each method's forecast of it."""

    account: str
    measure: Total
    actual: float
    forecasts: dict[str, Range]


def _blocks(task: tuple[Source, int]) -> list[Block]:
    source, origin = task
    campaign, has_rows = source.campaign(), source.has_rows()
    totals, last_weeks = campaign.by_day(), slice(origin - FOUR_WEEKS, origin)
    forecast = fit_campaign(source.before(origin), country=source.country).forecast
    recent_cost = totals["cost"][last_weeks].sum()

    blocks = []
    for start in range(origin, origin + BLOCKS * FOUR_WEEKS, FOUR_WEEKS):
        days = slice(start, start + FOUR_WEEKS)
        if has_rows[days].sum() < FOUR_WEEKS or not recent_cost:
            continue
        period = Period.of(*map(campaign.window.date_at, (days.start, days.stop - 1)))
        spend = float(totals["cost"][days].sum())
        for measure in forecast.projections.keys() & set(MEASURES):
            by_rule = spend * totals[measure][last_weeks].sum() / recent_cost
            forecasts = {
                WITH_BUDGET: forecast.total(period, measure, budget=spend),
                WITHOUT_BUDGET: forecast.total(period, measure),
                SPREADSHEET: Range(by_rule, np.nan, np.nan),
            }
            blocks.append(Block(str(source), measure, totals[measure][days].sum(), forecasts))
    return blocks


def _scores(blocks: list[Block], method: str) -> tuple[float, float, float]:
    """Return one account's error, and the coverage and relative width of its intervals."""
    actual = np.array([block.actual for block in blocks])
    forecasts = [block.forecasts[method] for block in blocks]
    expected, lower, upper = np.array([(f.expected, f.lower, f.upper) for f in forecasts]).T
    error = np.abs(expected - actual).sum() / actual.sum()
    coverage = np.mean((lower <= actual) & (actual <= upper))
    return error, coverage, (upper - lower).sum() / actual.sum()


def _rows(blocks: list[Block], by_account: bool) -> Iterator[list[object]]:
    accounts = defaultdict(list)
    for block in blocks:
        accounts[block.account].append(block)
    for method in WITH_BUDGET, WITHOUT_BUDGET, SPREADSHEET:
        errors, coverages, widths = np.array([_scores(own, method) for own in accounts.values()]).T
        error, width = np.exp(np.log([errors, widths]).mean(1))
        intervals = ("", "") if np.isnan(width) else (f"{coverages.mean():.0%}", f"{width:.2f}")
        yield [method, len(blocks), f"{error:.3f}", *intervals]
    for account, own in accounts.items() if by_account else ():
        error, coverage, width = _scores(own, WITH_BUDGET)
        yield [account, len(own), f"{error:.3f}", f"{coverage:.0%}", f"{width:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", action="store_true", help="use single campaigns, not totals")
    parser.add_argument("--by-account", action="store_true")
    args = parser.parse_args()
    sources = parts() if args.parts else [Source(name) for name in ACCOUNTS]
    tasks = [(source, origin) for source in sources for origin in source.origins()]
    blocks = [block for run in in_parallel(_blocks, tasks, "Origins") for block in run]
    header = ["Method", "Blocks", "Error", "80% intervals: coverage", "Relative width"]
    for measure in MEASURES:
        if own := [block for block in blocks if block.measure == measure]:
            print_table(f"Four-week totals of {measure}", header, _rows(own, args.by_account))


if __name__ == "__main__":
    main()
