"""The demo of `peses serve --demo`: it fits two examples over HTTP and prints the highlights."""

from typing import Any

import httpx

from service.example import example_csv
from service.example_account import account_csv
from service.pages import wording
from service.pages.report import headline
from service.schemas import Fit

# The server may hold a request open for this long while a fit runs (long polling).
_WAIT_SECONDS = 60
_TIMEOUT_SECONDS = _WAIT_SECONDS + 30


def fit_example(url: str) -> None:
    """Run the demo against the service at `url`, once with each model."""
    # Without trust_env=False, a proxy set in the environment would receive these local requests.
    with httpx.Client(base_url=url, timeout=_TIMEOUT_SECONDS, trust_env=False) as client:
        try:
            for demo in (_demo_paper_model, _demo_daily_model):
                print(*demo(client), sep="\n", flush=True)
        except httpx.HTTPStatusError as error:
            print(f"The demo was refused: {error.response.json()['detail']}", flush=True)
    print(f"\nOpen {url}/ to fit your own report. Ctrl-C stops the service.", flush=True)


def _demo_paper_model(client: httpx.Client) -> list[str]:
    """Fit the example campaign with PES-ES, and return the lines to print."""
    print("Fitting a generated campaign, with 100 resamples…", flush=True)
    options = {"name": "Example: an outdoor shop", "resamples": "100"}
    fit = _fit_and_wait(client, example_csv(), options)
    address = f"/fits/{fit['id']}"
    answer = client.get(f"{address}/elasticities", params={"month": "August"}).raise_for_status()
    (august,) = answer.json()["elasticities"]
    return [
        "\nDays that stand out, with their elasticities:",
        *(
            f"  {point['date']}  {point['coefficient']:+.4f}  "
            f"found again in {point['stability']:.0%} of the resamples"
            for point in fit["result"]["points_of_impact"]
        ),
        f"August's elasticity: {august['elasticity']:.4f} (comparing keywords with each other)",
        f"Within keywords: {august['within_keyword']['elasticity']:.4f} (use this to set bids)",
        f"Report: {client.base_url}{address}/report",
    ]


def _demo_daily_model(client: httpx.Client) -> list[str]:
    """Fit the example account with the daily model, and return the lines to print."""
    options = {"name": "Example: a shop's whole account", "method": "daily", "country": "US"}
    fit = _fit_and_wait(client, account_csv(), options)
    address = f"/fits/{fit['id']}"
    answer = client.get(f"{address}/forecast", params={"month": "November"}).raise_for_status()
    november = answer.json()["periods"][0]
    clicks = {name: wording.rounded(figure, 3) for name, figure in november["clicks"].items()}
    return [
        "\nWith method=daily, on a generated account:",
        f"  {headline(Fit.model_validate(fit))}.",
        *(
            f"  {incident['start_date']} to {incident['end_date']}  {incident['kind']}"
            for incident in fit["result"]["incidents"]
        ),
        f"Clicks to expect in {november['period']}: "
        f"{clicks['expected']} in total (80% range: {clicks['lower']} to {clicks['upper']})",
        f"Report: {client.base_url}{address}/report",
    ]


def _fit_and_wait(client: httpx.Client, content: bytes, options: dict[str, str]) -> Any:
    """Upload a CSV, wait until its fit is done, and return the fit as parsed JSON."""
    files = {"file": ("example.csv", content)}
    wait = {"Prefer": f"wait={_WAIT_SECONDS}"}
    fit = client.post("/fits", files=files, data=options, headers=wait).raise_for_status().json()
    while not fit["done"]:
        fit = client.get(f"/fits/{fit['id']}", headers=wait).raise_for_status().json()
    return fit
