"""The option `events`, over HTTP and on the command line."""

import csv
import io
import json
from datetime import date, timedelta

import pytest

from service.options import validate_options
from tests.support.daily import factors
from tests.support.deployment import WAIT, problem
from tests.support.reports import Report, fitted
from tests.support.sales import DAYS, NEXT, PAST, event, with_sales

CSV = with_sales(n=12).csv()
NAME = '=1+1, [red]"A"[/x]: <b>é</b>'
SALES = [event(*sale, NAME) for sale in (*PAST, NEXT)]
TEXTS = [f"{NAME}:{sale.start}/{sale.end}" for sale in SALES]
OBJECTS = [{"name": NAME, "start_date": str(s.start), "end_date": str(s.end)} for s in SALES]


@pytest.fixture(scope="module")
def planned(embedded):
    return embedded.fit(CSV, method="daily", events=TEXTS)


def refit(service, fit, **options):
    return service.client.post(f"/fits/{fit['id']}/refits", json=options, headers=WAIT)


def test_a_sale_reaches_every_answer_with_its_name_as_text(service):
    fit = service.fit(CSV, method="daily", events=TEXTS)

    def get(route, **query):
        return service.client.get(f"/fits/{fit['id']}/{route}", params=query).raise_for_status()

    def column(response, name):
        rows = csv.DictReader(io.StringIO(response.content.decode("utf-8-sig")))
        return {row[name] for row in rows} - {""}

    assert (fit["options"]["events"], fit["warnings"]) == (TEXTS, [])
    (occasion,) = fit["result"]["demand"]["occasions"]
    assert occasion.items() >= (OBJECTS[-1] | {"own": True, "years_seen": 4}).items()
    assert [e["name"] for e in fit["result"]["daily"]["conversions"]["events"]] == [NAME] * 4
    assert get("forecast", month="2024-11").json()["periods"][0]["occasions"] == [NAME]
    (coming,) = get("outlook", measure="conversions").json()["events"]
    assert coming.items() >= OBJECTS[-1].items()
    (operation,) = get("adjustments").json()["operations"]
    assert operation["create"]["name"] == f"{NAME} 2024-11-16"
    assert operation["create"]["conversionRateModifier"] == pytest.approx(1.6, abs=0.15)

    assert column(get("forecast.csv"), "occasions") == {f"'{NAME}"}
    assert column(get("outlook.csv"), "events") == {f"'{NAME}"}
    bulk_file = get("adjustments", platform="microsoft")
    assert column(bulk_file, "Seasonality Adjustment") == {f"'{NAME} 2024-11-16"}
    page = get("report").text
    assert "&lt;b&gt;é" in page
    assert "<b>é" not in page


@pytest.mark.parametrize(
    "fields",
    [
        {"events": TEXTS[::-1] + TEXTS[:1]},
        {"events": "\r\n".join(TEXTS) + "\r\n\r\n"},
        {"events": json.dumps(OBJECTS)},
        {"events": [json.dumps(each) for each in OBJECTS]},
        {"options": json.dumps({"events": OBJECTS[:2] + TEXTS[2:]}), "events": TEXTS},
    ],
    ids=["repeated", "lines", "array", "objects", "twice alike"],
)
def test_every_way_of_writing_events_gives_the_same_option(embedded, fields):
    data = fields | {"method": "daily"}
    preview = embedded.client.post("/fits/preview", files={"file": CSV}, data=data)
    assert preview.json()["options"]["events"] == TEXTS


def test_a_refit_keeps_replaces_and_resets_the_events(embedded, planned):
    assert refit(embedded, planned, max_points=0).json()["options"]["events"] == TEXTS
    events = [{"name": "Launch", "start_date": "2024-12-01"}, "Old:2020-01-01"]
    replaced = refit(embedded, planned, events=events).json()
    assert replaced["options"]["events"] == ["Old:2020-01-01", "Launch:2024-12-01"]
    assert [w["code"] for w in replaced["warnings"]] == ["event_not_seen", "events_outside"]
    forecast = embedded.client.get(f"/fits/{replaced['id']}/forecast").json()
    assert "event_not_seen" in [warning["code"] for warning in forecast["warnings"]]
    for options in ({"events": None}, {"method": "cks"}):
        assert refit(embedded, planned, **options).json()["options"]["events"] == []


def test_no_events_leave_the_options_that_an_idempotency_key_hashes_unchanged():
    options = validate_options([("method", "daily"), ("events", [])])
    assert options.model_dump_json(exclude_defaults=True) == '{"method":"daily","max_points":50}'


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        (["2024-03-01"], "needs a name, a colon and its days"),
        (["Sale:March"], "write a day as"),
        (["Sale:2024-02-30"], "2024-02-30 does not exist"),
        (["Sale:2024-03-05/2024-03-01"], "2024-03-05 is after 2024-03-01"),
        ([{"name": "A", "start_date": "2024-03-05", "end_date": "2024-03-01"}], "is after"),
        (["Sale:2024-03-01/2042-03-05"], "may last 366 days"),
        ([" :2024-03-01"], "must not be empty"),
        (["x" * 81 + ":2024-03-01"], "may have 80 characters"),
        (["a\x1b[2J:2024-03-01"], "control characters"),
        (["a\u202eb:2024-03-01"], "control characters"),
        ([{"name": "a\nb", "start_date": "2024-03-01"}], "control characters"),
        ([{"name": "Sale"}], "start_date"),
        ([{"name": "Sale", "start_date": "2024-03-01", "end": "2024-03-02"}], "events[0].end"),
        (["Sale:2024-03-01/2024-03-05", "Sale:2024-03-05"], "overlap"),
        ([f"A:{date(2020, 1, 1) + timedelta(day)}" for day in range(501)], "the limit is 500"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_events_are_refused_with_their_cause(embedded, planned, events, cause):
    texts = [each if isinstance(each, str) else json.dumps(each) for each in events]
    data = {"method": "daily", "events": texts}
    sent = embedded.client.post("/fits", files={"file": CSV}, data=data)
    for response in (sent, refit(embedded, planned, events=events)):
        problem(response, 422, cause)


def test_the_papers_methods_refuse_events(embedded):
    sent = embedded.client.post("/fits", content=CSV, params={"events": TEXTS})
    problem(sent, 422, "events belongs to method=daily")


def test_the_command_line_prints_names_as_text_and_needs_no_country(deploy):
    here = deploy()
    (here.folder / "a.csv").write_bytes(CSV)
    flags = [part for text in TEXTS for part in ("--events", text)]
    flags += ["--google-adjustments", "g.json", "--full"]
    done = here.run("fit", "a.csv", "--method", "daily", *flags)
    assert f"{NAME}, 16 to 22 November 2024: expect" in " ".join(done.stdout.split())
    assert len(json.loads((here.folder / "g.json").read_text())["operations"]) == 1


def test_a_report_says_how_to_name_a_peak_until_it_has_a_name():
    unnamed = Report(*fitted(CSV, method="daily"))
    assert "Was a peak your own sale? Name it" in unnamed.visible_text
    assert "its first and last day, like this: Sale:2024-" in unnamed.text
    assert "Run peses fit again, with --events" in unnamed.text
    named = Report(*fitted(CSV, method="daily", events=[*TEXTS, "Launch:2024-12-01"]))
    assert "Name it" not in named.text
    assert named.headline.startswith(f"{NAME} brings")
    assert "Launch, 1 December 2024: your data has no earlier event" in named.visible_text


def test_a_report_says_why_a_large_event_gets_no_adjustment():
    overcounted = with_sales(n=12, rate=factors(DAYS, *((*sale, 5) for sale in PAST)))
    report = Report(*fitted(overcounted.csv(), method="daily", events=TEXTS))
    assert "past events overlap or resemble faults in your data" in report.text
