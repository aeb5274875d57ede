"""The demo: a client of the running service."""

from typing import Any

import httpx

from service.example import example_csv
from service.example_account import account_csv
from service.pages import wording
from service.pages.report import headline
from service.schemas import Fit


def fit_example(url: str) -> None:
    with httpx.Client(base_url=url, timeout=90, trust_env=False) as client:
        try:
            for tour in (_paper_tour, _daily_tour):
                print(*tour(client), sep="\n", flush=True)
        except httpx.HTTPStatusError as error:
            print(f"The demo was refused: {error.response.json()['detail']}", flush=True)
    print(f"\nOpen {url}/ to fit your own report. Ctrl-C stops the service.", flush=True)


def _paper_tour(client: httpx.Client) -> list[str]:
    print("Fitting a generated campaign, with 100 resamples…", flush=True)
    options = {"name": "Example: an outdoor shop", "resamples": "100"}
    fit = _fit(client, example_csv(), options)
    address = f"/fits/{fit['id']}"
    answer = client.get(f"{address}/elasticities", params={"month": "August"}).raise_for_status()
    (august,) = answer.json()["elasticities"]
    return [
        "\nDates that mark the keywords with more or fewer clicks:",
        *(
            f"  {point['date']}  {point['coefficient']:+.4f}  stability {point['stability']:.0%}"
            for point in fit["result"]["points_of_impact"]
        ),
        f"August's elasticity: {august['elasticity']:.4f}",
        f"Within keywords: {august['within_keyword']['elasticity']:.4f}",
        f"Report: {client.base_url}{address}/report",
    ]


def _daily_tour(client: httpx.Client) -> list[str]:
    options = {"name": "Example: a shop's whole account", "method": "daily", "country": "US"}
    fit = _fit(client, account_csv(), options)
    address = f"/fits/{fit['id']}"
    answer = client.get(f"{address}/forecast", params={"month": "November"}).raise_for_status()
    november = answer.json()["periods"][0]
    clicks = {name: wording.rounded(figure, 3) for name, figure in november["clicks"].items()}
    return [
        "\nWith method=daily, on a generated account:",
        f"  {headline(Fit.model_validate(fit))}.",
        *(
            f"  {i['start_date']} to {i['end_date']}  {i['kind']}"
            for i in fit["result"]["incidents"]
        ),
        "Clicks to expect in {period}: {expected} ({lower} to {upper})".format(
            **november, **clicks
        ),
        f"Report: {client.base_url}{address}/report",
    ]


def _fit(client: httpx.Client, content: bytes, options: dict[str, str]) -> Any:
    files, wait = {"file": ("example.csv", content)}, {"Prefer": "wait=60"}
    fit = client.post("/fits", files=files, data=options, headers=wait).raise_for_status().json()
    while not fit["done"]:
        fit = client.get(f"/fits/{fit['id']}", headers=wait).raise_for_status().json()
    return fit
