"""Lists every public attribute of the objects that `estimator` returns.

At a release, gzip the output of `python -m tests.support.attributes` into tests/data/attributes.
"""

import json
from collections.abc import Mapping
from dataclasses import is_dataclass
from datetime import date

import numpy as np

import estimator
from tests.support.daily import black_fridays, factors


def returned_objects():
    """Results in which every kind of finding occurs."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((80, 30)).cumsum(axis=1)
    y = X[:, 10] + rng.normal(0, 0.1, 80)
    peaks = factors(731, (333, 4, 1), (697, 4, 1), (500, 231, 0.4))
    daily = black_fridays(n=12, calendar=peaks).fit(country="US", ignore_dates=[date(2024, 3, 1)])
    august, coming = daily.window.months("August")[0], daily.forecast.window.months("May")[0]
    return {
        "fit": estimator.fit(X, y),
        "resample": estimator.resample(X, y, 2, seed=0),
        "fit_daily": daily,
        "period": august,
        "elasticity": daily.effects.elasticity(august),
        "lift": daily.clicks.calendar.lift(august),
        "total": daily.forecast.total(coming),
    }


def attribute_paths(value, path=""):
    """Yield paths such as `fit_daily.demand.weekdays.lift`, through the first item of each list."""
    if isinstance(value, Mapping | tuple | list):
        items = list(value.items() if isinstance(value, Mapping) else enumerate(value))
        for key, item in items if isinstance(value, Mapping) else items[:1]:
            yield from attribute_paths(item, f"{path}.{key}" if isinstance(key, str) else path)
    elif is_dataclass(value):
        for name in (name for name in dir(value) if not name.startswith("_")):
            yield f"{path}.{name}"
            yield from attribute_paths(getattr(value, name), f"{path}.{name}")


def public_names():
    paths = (path.lstrip(".") for path in attribute_paths(returned_objects()))
    return sorted({*estimator.__all__, *paths})


if __name__ == "__main__":
    print(json.dumps(public_names(), indent=0))
