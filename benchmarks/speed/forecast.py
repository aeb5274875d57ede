"""What demand and the forecast cost, on one core and the real shop."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.accuracy.demand import rivals
from benchmarks.accuracy.demand.series import real_campaign
from benchmarks.support.montecarlo import print_table
from benchmarks.support.services import another_version, describe_run
from benchmarks.support.timing import interleaved_medians
from estimator.campaign import Campaign
from estimator.daily.demand.projection import Projection, expected_counts
from estimator.daily.demand.regressors import Regressors
from estimator.daily.demand.series import Series
from estimator.daily.occasions import occasions_in
from estimator.daily.spans import DAYS_AHEAD
from estimator.periods import Window
from tests.support.accounts import account
from tests.support.daily import START, Drawn

PREVIOUS_RELEASE = "630b832"  # version 1.2

_A_FIT_FOR_EACH_LINE = """
import datetime, sys, numpy, estimator
figures, start = dict(numpy.load("figures.npz")), datetime.date.fromisoformat(sys.argv[1])
for _ in sys.stdin:
    estimator.fit_daily(start_date=start, country="US", **figures)
    print(flush=True)
"""


@contextmanager
def _fitting(python: Path | str, campaign: Campaign) -> Iterator[Callable[[], None]]:
    """The whole fit, by whichever version that Python has installed."""
    columns = {"impressions": campaign.impressions, "clicks": campaign.clicks, **campaign.amounts}
    figures = np.zeros((len(columns), campaign.size, campaign.window.days))
    figures[:, campaign.keywords, campaign.days] = list(columns.values())
    command = [python, "-c", _A_FIT_FOR_EACH_LINE, str(campaign.window.start)]
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "figures.npz"), **dict(zip(columns, figures, strict=True)))
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        with subprocess.Popen(command, cwd=folder, **pipes) as process:

            def fit() -> None:
                process.stdin.write(b"\n")
                if not process.stdout.readline():
                    raise SystemExit(f"The fit failed in {python}.")

            yield fit


def _clicks(drawn: Drawn) -> Series:
    return Series(drawn["clicks"].sum(0) * 1.0, drawn["impressions"].any(0))


def _forecast_clicks(start: date, clicks: Series) -> Projection:
    window = Window(start, len(clicks.counts))
    regressors = Regressors.of(window, occasions_in("US", window, DAYS_AHEAD))
    posterior = clicks.fit(regressors)
    return Projection.of(posterior, expected_counts(posterior, clicks.highest), unit=1)


def _rows(release: Path, rounds: int) -> Iterator[list[str]]:
    def row(name: str, work: Callable[[], object], other: Callable[[], object]) -> list[str]:
        ours, theirs = interleaved_medians(work, other, rounds=rounds)
        return [name, f"{ours / theirs:.2f} ({1000 * ours:.0f} ms, {1000 * theirs:.0f} ms)"]

    shop = real_campaign("shop")
    with _fitting(sys.executable, shop) as ours, _fitting(release, shop) as theirs:
        yield row("The whole fit over the other version's", ours, theirs)
    if rivals.prophet in rivals.installed().values():
        clicks = Series(shop.by_day()["clicks"], shop.by_day()["impressions"] > 0)
        prophet = partial(rivals.prophet, clicks, shop.window.start, "US")
        ours = partial(_forecast_clicks, shop.window.start, clicks)
        yield row("One measure over Prophet", ours, prophet)
    long, short = (account(n=30, p=p) for p in (1100, 275))
    forecasts = (partial(_forecast_clicks, START, _clicks(a)) for a in (long, short))
    yield row("One measure of a generated account: 1,100 days over 275", *forecasts)
    yield row("Its whole fit: the same", *(partial(a.fit, country="US") for a in (long, short)))
    ten_years = partial(account(n=30, p=3650).fit, country="US")
    for days in (365, 900, 1825):
        shorter = partial(account(n=30, p=days).fit, country="US")
        name = f"Its whole fit: 3,650 days over {days:,} ({3650 / days:.1f} times the days)"
        yield row(name, ten_years, shorter)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default=PREVIOUS_RELEASE, help="a git revision or a checkout")
    parser.add_argument("--rounds", type=int, default=11)
    args = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    describe_run()
    with another_version(args.release) as peses:
        rows = list(_rows(peses.with_name("python"), args.rounds))
    print_table("Demand and the forecast", ["Work", "Measured"], rows)


if __name__ == "__main__":
    main()
