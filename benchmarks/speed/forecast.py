"""What demand and the forecast cost, on one core and the real shop."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.accuracy.demand import rivals
from benchmarks.accuracy.demand.series import real_campaign
from benchmarks.support.montecarlo import print_table
from benchmarks.support.services import another_version, describe_run
from benchmarks.support.timing import interleaved_medians
from estimator.campaign import Campaign
from estimator.daily.demand.forecast import Projection
from estimator.daily.demand.regressors import Regressors
from estimator.daily.demand.series import Series
from estimator.daily.occasions import occasions_in
from estimator.daily.spans import DAYS_AHEAD
from tests.support.accounts import account

RATES_ONLY = "6595dc9"  # version 1.1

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


def _forecast_clicks(campaign: Campaign, clicks: Series) -> Projection:
    regressors = Regressors.of(campaign.window, occasions_in("US", campaign.window, DAYS_AHEAD))
    return Projection.of(clicks.fit(regressors), clicks.highest, 1, np.ones(DAYS_AHEAD, bool))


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
        yield row("One measure over Prophet", partial(_forecast_clicks, shop, clicks), prophet)
    fits = {p: partial(account(n=30, p=p).fit, country="US") for p in (450, 900, 1800)}
    for p in (900, 1800):
        yield row(f"A generated account: {p:,} days over {p // 2}", fits[p], fits[p // 2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default=RATES_ONLY, help="a git revision or a checkout")
    parser.add_argument("--rounds", type=int, default=11)
    args = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    describe_run()
    with another_version(args.release) as peses:
        rows = list(_rows(peses.with_name("python"), args.rounds))
    print_table("Demand and the forecast", ["Work", "Measured"], rows)


if __name__ == "__main__":
    main()
