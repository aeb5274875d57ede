"""From upload to report in headless Chromium."""

import csv
import json
import re
from itertools import combinations

import pytest
from playwright.sync_api import expect, sync_playwright

from service.example_account import account_csv
from tests.support.budgets import STEERED
from tests.support.campaigns import HEADER, SMALL, SMALL_CSV, as_csv, sample
from tests.support.data import EXPORTS
from tests.support.reports import Report, fitted
from tests.support.shops import BLACK_FRIDAY_CSV, between, shop
from tests.support.tools import require

MARKUP = '<img src=x onerror="document.title=1">{{7*7}}</svg>$x^$'
REPORT = re.compile(r"/fits/[\w-]+/report$")

expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    executable = require("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture
def page(browser):
    """Whatever a test does, no script may fail and nothing may come from another host."""
    faults = []
    with browser.new_context() as context:
        context.set_default_timeout(90_000)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda m: "Content Security" in m.text and faults.append(m.text))
        own = ("http://127.0.0.1:", "data:", "blob:")
        page.on("request", lambda r: r.url.startswith(own) or faults.append(r.url))
        yield page
    assert faults == []


def upload(page, content, name="report.csv"):
    page.set_input_files("#file", {"name": name, "mimeType": "text/csv", "buffer": content})
    page.get_by_role("button", name="Fit my report").click()


def assert_fits_every_screen(page, charts):
    for width in (1200, 360):
        page.set_viewport_size({"width": width, "height": 800})
        expect(page.locator("svg:visible")).to_have_count(charts)
        assert page.evaluate("document.documentElement.scrollWidth") == width


def overlap(one, other):
    """By more than the blank margin of a line of text."""
    return all(
        min(one[at] + one[size], other[at] + other[size]) - max(one[at], other[at]) > 2
        for at, size in (("x", "width"), ("y", "height"))
    )


def test_daily_comes_first_and_each_report_leads_to_the_other(page, embedded):
    page.goto(embedded.url)
    expect(page.get_by_label("Method")).to_have_value("daily")
    # What was typed for another method must not be sent, since daily would refuse it.
    page.get_by_label("Method").select_option("pes-es")
    page.get_by_text("More options").click()
    page.get_by_label("Share of days").fill("0.5")
    page.get_by_label("Method").select_option("daily")
    expect(page.get_by_label("Check whether the days")).to_be_hidden()
    page.get_by_label("Name", exact=True).fill("Autumn")
    assert_fits_every_screen(page, charts=0)
    upload(page, BLACK_FRIDAY_CSV)
    expect(page.locator(".top-findings")).to_contain_text(
        "6 to 10 October 2025: the same impressions"
    )

    page.get_by_label("Country").fill("us")
    page.get_by_role("button", name="Fit again with this country's holidays").click()
    expect(page.locator("#coming-up")).to_contain_text("Black Friday, 27 to 30 November 2026")
    assert_fits_every_screen(page, charts=1)
    for fold in page.locator("summary").all():
        fold.click()
    assert_fits_every_screen(page, charts=6)
    too_wide = "tables => tables.filter(t => t.scrollWidth > t.clientWidth).map(t => t.innerText)"
    assert page.locator(".scrolls").evaluate_all(too_wide) == []
    with page.expect_download() as download:
        page.get_by_role("link", name="Adjustments for Google Ads").click()
    assert len(json.loads(download.value.path().read_text())["operations"]) == 1

    page.get_by_role("button", name="Fit with the paper's method").click()
    expect(page.locator("main")).to_contain_text("Do the same days show up again?")
    page.get_by_role("button", name="Fit with the daily model").dblclick()
    expect(page.locator(".top-findings")).to_contain_text("6 to 10 October 2025")
    headline = page.locator("h1").inner_text()
    page.get_by_role("link", name="All fits").click()
    expect(page.get_by_role("row", name="Autumn")).to_have_count(4)
    expect(page.get_by_role("row", name="Autumn").first).to_contain_text(headline)
    assert_fits_every_screen(page, charts=0)


def test_events_are_typed_on_the_front_page_and_changed_in_the_report(page, embedded):
    # The name ends up in the list of fits, where another test counts the occurrences of MARKUP.
    name = MARKUP.replace("src=x", "src=y")
    sales = f"{name}:2025-09-20/2025-09-24\n{name}:2026-01-10/2026-01-12"
    peaks = between("2025-09-20", "2025-09-24", 3), between("2025-11-03", "2025-11-07", 3)
    page.goto(embedded.url)
    page.get_by_text("More options").click()
    page.get_by_label("Your own events").fill(sales)
    upload(page, shop(n=12, swing=0.2, clicks=lambda day: peaks[0](day) * peaks[1](day)))
    expect(page.locator("#coming-up")).to_contain_text(f"{name}, 10 to 12 January 2026: expect")

    page.get_by_text("Was a peak your own sale?").click()
    expect(page.get_by_label("Your own events")).to_have_value(sales)
    assert_fits_every_screen(page, charts=1)
    page.get_by_label("Your own events").fill(f"{sales}\n{name}:2025-11-03/2025-11-07\n")
    page.locator("#drivers").get_by_role("button", name="Fit again").click()
    expect(page.locator("h1")).to_contain_text(f"{name} brings")
    expect(page.get_by_text("Was a peak your own sale?")).to_have_count(0)
    expect(page.locator("img")).to_have_count(0)


def test_from_a_refusal_to_a_report_and_back(page, embedded):
    page.goto(embedded.url)
    upload(page, (EXPORTS / "refuse" / "weekly-rows.csv").read_bytes(), MARKUP)
    expect(page.get_by_role("alert")).to_contain_text("Segment the report by day")

    page.get_by_label("Name", exact=True).fill("Summer sale")
    page.get_by_label("Method").select_option("refined")
    upload(page, SMALL_CSV)
    expect(page).to_have_url(REPORT)
    expect(page.locator("h1")).to_have_text("One day stands out, but it is probably misleading")
    expect(page.locator(".findings li").first).to_contain_text(
        re.compile(
            r"Probably misleading\s+4 August 2025.*\d% more clicks.*Found again in \d+%", re.DOTALL
        )
    )
    assert_fits_every_screen(page, charts=6)

    with page.expect_download() as download:
        page.get_by_role("link", name="elasticities as CSV").click()
    rows = csv.DictReader(download.value.path().read_text().splitlines())
    assert [row["period"] for row in rows] == ["2025-07", "2025-08", "2025-09"]
    page.get_by_role("link", name="All fits").click()
    expect(page.get_by_role("row", name="Summer sale")).to_contain_text("succeeded")


def test_the_example(page, embedded):
    page.goto(embedded.url)
    page.get_by_role("button", name="Try the example").click()
    expect(page.locator("h1")).to_contain_text("November and December are your peak season")
    expect(page.locator("#broken")).to_contain_text("9 to 17 March 2026: looks like a pause")
    page.get_by_text("Choose the days to leave out yourself").click()
    page.get_by_label("Days to leave out").fill("2026-03-01/2026-03-20")
    page.get_by_label("Pauses and broken tracking").select_option("false")
    page.get_by_role("button", name="Fit again", exact=True).click()
    expect(page.locator("#broken li")).to_have_text("1 to 20 March 2026: left out, as you asked.")

    page.goto(embedded.url)
    page.get_by_label("Country").fill("US")  # which the paper's methods would refuse
    page.get_by_label("Method").select_option("pes-es")
    page.get_by_label("Check whether the days").select_option("0")
    page.get_by_role("button", name="Try the example").click()
    expect(page.locator(".findings").first).to_contain_text("28 November 2025")
    expect(page.locator(".findings").last).to_contain_text("Strongest month")


def test_a_refusal_of_the_papers_method_leads_to_the_daily_report(page, embedded):
    page.goto(embedded.url)
    page.get_by_label("Method").select_option("pes-es")
    upload(page, shop(n=3, p=40))
    page.get_by_role("button", name="Fit it with the daily model").click()
    expect(page.get_by_role("heading", name="What is coming?")).to_be_visible()


def test_a_saved_report_needs_no_script_and_its_labels_stand_apart(browser, tmp_path):
    saved = tmp_path / "report.html"
    saved.write_text(Report(*fitted(account_csv(), method="daily", country="US")).html)
    with browser.new_context(java_script_enabled=False, offline=True) as context:
        page = context.new_page()
        page.goto(saved.as_uri())
        labels = page.locator("#drivers svg:visible text")
        for width, measure in ((1200, "Clicks"), (360, "Clicks"), (360, "Conversions")):
            page.set_viewport_size({"width": width, "height": 800})
            page.locator(".tabs label", has_text=measure).click()
            texts = labels.all_text_contents()
            assert {"Black Friday", "Pause"} <= {*texts}
            boxes = zip(texts, (label.bounding_box() for label in labels.all()), strict=True)
            assert [(a, b) for (a, x), (b, y) in combinations(boxes, 2) if overlap(x, y)] == []
        assert "Tracking" in texts


def test_a_dropped_file_can_be_canceled(page, embedded):
    page.goto(embedded.url)
    transfer = page.evaluate_handle(
        """text => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], "dropped.csv"));
            return transfer;
        }""",
        sample(n=250, p=365).csv().decode(),
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": transfer})
    page.get_by_label("Method").select_option("kps")
    page.get_by_role("button", name="Fit my report").click()
    expect(page.get_by_role("status")).to_contain_text("Fitting")
    page.get_by_role("button", name="Cancel").click()
    page.get_by_role("link", name="dropped.csv").click()
    expect(page.locator("h1")).to_have_text("The fit was canceled")


def test_users_text_stays_text(page, embedded):
    rows = [
        [MARKUP + row[0], *row[1:], ("!", MARKUP)[i // 62 % 2]]
        for i, row in enumerate(SMALL.rows())
    ]
    table = as_csv([[MARKUP, *HEADER[1:], "kind"], *rows, [MARKUP]])
    fit = embedded.fit(table, name=MARKUP, keyword_column=MARKUP, covariates="kind")
    daily = embedded.fit(table, name=MARKUP, keyword_column=MARKUP, method="daily")

    for path, times in (
        (f"/fits/{fit['id']}/report", 5),
        (f"/fits/{daily['id']}/report", 4),
        ("/", 2),
        (f"/fits/{MARKUP[:20]}/report", 0),
    ):
        page.goto(embedded.url + path)
        for fold in page.locator("summary").all():
            fold.click()
        assert page.locator("main").inner_text().count(MARKUP) == times
        assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    ("options", "headline"),
    [
        ({"method": "refined"}, "No single day stands out from the season"),
        ({"method": "cks", "end_date": "2025-07-30"}, "The effect of the season on clicks"),
        (
            {"method": "refined", "known_dates": "2025-08-01", "resamples": 1},
            "No other day stands out from the season",
        ),
    ],
)
def test_a_fit_with_no_dates(page, embedded, options, headline):
    fit = embedded.fit(sample(effect=0).csv(), **options)
    page.goto(f"{embedded.url}/fits/{fit['id']}/report")
    expect(page.locator("h1")).to_have_text(headline)


def test_signing_in_and_a_failed_fit(page, deploy):
    service = deploy(time_limit_seconds=0.001)
    key = service.run("keys", "create", "agency").stdout
    page.goto(service.start().url)
    for attempt in ("peses_wrong", key):
        page.get_by_label("API key").fill(attempt)
        page.get_by_role("button", name="Sign in").click()
    upload(page, SMALL_CSV)
    expect(page.locator("h1")).to_have_text("The fit failed")
    expect(page.get_by_role("alert")).to_contain_text("time limit")

    report, (cookie,) = page.url, page.context.cookies()
    assert cookie["httpOnly"]
    assert key.strip() not in cookie["value"]
    stolen = {"Cookie": f"{cookie['name']}={cookie['value']}"}
    assert service.client.get("/fits", headers=stolen).status_code == 200
    cross_site = stolen | {"Origin": "https://other.example"}
    assert service.client.post("/fits", content=SMALL_CSV, headers=cross_site).status_code == 403

    page.goto(service.url)
    page.get_by_role("button", name="Sign out").click()
    expect(page.locator("h1")).to_have_text("Sign in")
    page.goto(report)
    expect(page.locator("h1")).to_have_text("Sign in to see this report")
    assert service.client.get("/fits", headers=stolen).status_code == 401


def test_the_reference_works_offline(page, embedded):
    page.goto(f"{embedded.url}/docs")
    expect(page.get_by_text("Get Elasticities")).to_be_visible()


def test_a_budget_can_be_typed_without_javascript(browser, embedded):
    fit = embedded.fit(STEERED.csv(), method="daily")
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(f"{embedded.url}/fits/{fit['id']}/report")
        page.get_by_label("Your budget").fill("12345.5")
        page.get_by_label("Month", exact=True).fill("2025-03")
        page.get_by_role("button", name="Forecast").click()
        expect(page.locator("#budget h3")).to_contain_text("March 2025")
        expect(page.locator("#budget .chosen")).to_contain_text("12,345.50")
        expect(page.get_by_label("Month", exact=True)).to_have_value("2025-03")
