"""The demo: a client of the running service."""

import httpx

from service.example import example_csv


def fit_example(url: str) -> None:
    with httpx.Client(base_url=url, timeout=90, trust_env=False) as client:
        try:
            print(*_tour(client), sep="\n", flush=True)
        except httpx.HTTPStatusError as error:
            print(f"The demo was refused: {error.response.json()['detail']}", flush=True)
    print(f"\nOpen {url}/ to fit your own report. Ctrl-C stops the service.", flush=True)


def _tour(client: httpx.Client) -> list[str]:
    print("Fitting a generated campaign, with 100 resamples…", flush=True)
    wait = {"Prefer": "wait=60"}
    options = {"name": "Example: an outdoor shop", "resamples": "100"}
    files = {"file": ("example.csv", example_csv())}
    fit = client.post("/fits", files=files, data=options, headers=wait).raise_for_status().json()
    address = f"/fits/{fit['id']}"
    while not fit["done"]:
        fit = client.get(address, headers=wait).raise_for_status().json()
    answer = client.get(f"{address}/elasticities", params={"month": "August"}).raise_for_status()
    return [
        "\nDates that matter:",
        *(
            f"  {point['date']}  {point['coefficient']:+.4f}  stability {point['stability']:.0%}"
            for point in fit["result"]["points_of_impact"]
        ),
        f"August's elasticity: {answer.json()['elasticities'][0]['elasticity']:.4f}",
        f"Report: {client.base_url}{address}/report",
    ]
