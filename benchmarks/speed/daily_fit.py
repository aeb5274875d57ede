"""How fast the daily model is, on one core. The `benchmarks` extra adds pyfixest beside it."""

import argparse
import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np

from benchmarks.support.montecarlo import print_table
from benchmarks.support.services import campaign_csv, describe_run
from benchmarks.support.timing import interleaved_medians
from estimator.campaign import Campaign
from estimator.daily.fit import fit_campaign
from service.example import conversions_example_csv
from tests.support.campaigns import read


def _campaign(content: bytes) -> Campaign:
    return read(content, method="daily").inputs.campaign


def with_amounts(campaign: Campaign) -> Campaign:
    rng = np.random.default_rng(0)
    conversions = rng.binomial(campaign.clicks, 0.05).astype(float)
    value, cost = rng.gamma(4 * conversions, 15), rng.gamma(9.0 * campaign.clicks, 0.05)
    return replace(campaign, amounts={"conversions": conversions, "value": value, "cost": cost})


def _fepois(campaign: Campaign) -> Callable[[], float]:
    import pandas as pd
    import pyfixest

    rows = campaign.where(campaign.impressions > 0)
    x = np.log(rows.impressions, dtype=float)
    table = pd.DataFrame({"y": rows.clicks.astype(int), "x": x, "i": rows.keywords, "t": rows.days})

    def returns() -> float:
        with warnings.catch_warnings(action="ignore"):
            return pyfixest.fepois("y ~ x | i + t", table, vcov={"CRV1": "i"}).coef().item()

    return returns


def _rows(rounds: int) -> Iterator[list[str]]:
    def row(name: str, work: Callable[[], object], other: Callable[[], object]) -> list[str]:
        ours, theirs = interleaved_medians(work, other, rounds=rounds)
        return [name, f"{ours / theirs:.3f} ({1000 * ours:.0f} ms, {1000 * theirs:.0f} ms)"]

    campaign, shop = _campaign(campaign_csv()), _campaign(conversions_example_csv())
    if find_spec("pyfixest"):
        fepois = _fepois(campaign)
        yield row("The whole fit over pyfixest's `fepois`", partial(fit_campaign, campaign), fepois)
        ours = fit_campaign(campaign).clicks.returns.coefficient
        yield ["Returns, ours and pyfixest's", f"{ours:.6f}, {fepois():.6f}"]
    for name, four in (("generated amounts", with_amounts(campaign)), ("two-year example", shop)):
        works = (partial(fit_campaign, c) for c in (four, replace(four, amounts={})))
        yield row(f"Four measures over one, {name}", *works)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=11)
    rounds = parser.parse_args().rounds
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    describe_run()
    print_table("The daily model", ["Work", "Measured"], _rows(rounds))


if __name__ == "__main__":
    main()
