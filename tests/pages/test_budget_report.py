"""Budgets and the forecast's warnings, in the report and in the terminal."""

import csv
import re

import pytest

from estimator.daily.budgets import CAVEAT
from service.answers.forecasts import forecast
from service.answers.questions import ForecastQuery
from service.cli.tables import print_fit
from tests.support.accounts import account
from tests.support.budgets import STEERED, with_cost
from tests.support.daily import factors
from tests.support.reports import Report, fitted
from tests.support.shops import shop


@pytest.fixture(scope="module")
def steered():
    return fitted(STEERED.csv(), method="daily")


@pytest.fixture
def printed(capsys):
    def print_and_read(fit, model, *arguments):
        print_fit(fit, model, *arguments)
        return " ".join(capsys.readouterr().out.split())

    return print_and_read


def rows_of(html):
    """The budget, clicks, conversions and cost per conversion in each row of the budgets' table."""
    table = re.search(r'(?s)<table class="months budgets">.*?</table>', html)[0]
    cells = re.findall(r"<td>(?:<strong>)?([\d,.]+)", table)
    numbers = [float(cell.replace(",", "")) for cell in cells]
    return [numbers[first : first + 4] for first in range(0, len(numbers), 4)]


def test_the_table_is_the_first_whole_month_at_three_budgets(steered):
    page, model = Report(*steered), steered[1]
    assert re.search(r"What a budget brings: August 2024 .* Cost per conversion", page.visible_text)
    assert page.visible_text.count(CAVEAT) == 1
    assert "<form" not in page.html
    rows = rows_of(page.html)
    (usual,) = forecast(model, ForecastQuery(month="2024-08")).periods
    assert [row[0] / usual.cost.expected for row in rows] == pytest.approx([0.5, 1, 1.5], rel=0.05)
    for budget, *shown in rows:
        (month,) = forecast(model, ForecastQuery(month="2024-08", budget=budget)).periods
        conversions = month.conversions.expected
        figures = [month.clicks.expected, conversions, budget / conversions]
        assert shown == pytest.approx(figures, rel=0.005)


def test_the_real_shops_served_page_stays_short(real_report):
    shop_fit = fitted(real_report("shop").read_bytes(), method="daily", country="US")
    text = Report(*shop_fit, home="../../").visible_text
    assert "What a budget brings: July 2026" in text
    assert len(text.split()) <= 700


def test_the_served_page_takes_a_budget(embedded):
    address = f"/fits/{embedded.fit(STEERED.csv(), method='daily')['id']}/report"

    def page(**query):
        return embedded.client.get(address, params=query).raise_for_status().text

    assert page(budget="", month="x", other="ignored") == page()
    assert "August 2024</h3>" in page(budget=12345, other="ignored")
    far = page(budget=123456.5, month="2025-03")
    assert ("March 2025</h3>" in far, "far above the most" in far) == (True, True)
    assert [row[0] for row in rows_of(far)][3:] == [123456.5]
    assert 'value="123456.5"' in far
    twice = page(budget=15000, month="July")
    assert twice.count("What a budget brings") == 2
    assert "divided between 2024-07 and 2025-07" in twice


def test_few_conversions_get_a_cost_per_click_and_the_reasons():
    drawn = account(n=3, p=28, clicks=20, conversions=0.1)
    text = Report(*fitted(drawn.csv(), method="daily")).visible_text
    assert re.search(r"Cost per click .* \* Far from .* other accounts.* too few to tell", text)
    assert "Cost per conversion" not in text


def test_the_terminal_shows_budgets_when_asked(steered, printed):
    fit, model, _ = steered
    assert "budget" not in printed(fit, model)
    assert re.search(f"brings: August 2024 Budget .* {CAVEAT}", printed(fit, model, True))


def test_the_command_prints_a_budget_and_writes_its_pacing_plan(deploy):
    here = deploy()
    (here.folder / "a.csv").write_bytes(STEERED.csv())
    done = here.run(
        *("fit", "a.csv", "--method", "daily", "--budget", "90000", "--month", "March"),
        *("--forecast", "f.csv", "--by", "day", "--report", "r.html"),
    )
    assert (done.returncode, done.stderr) == (0, "")
    text = " ".join(done.stdout.split())
    clicks = re.search(rf"March 2025 .* 90,000 \(yours\) ([\d,]+) .* {CAVEAT} .* far above", text)[
        1
    ]
    days = list(csv.DictReader((here.folder / "f.csv").read_text().splitlines()))
    assert (len(days), sum(float(day["cost"]) for day in days)) == (31, pytest.approx(90000))
    planned = pytest.approx(sum(float(day["clicks"]) for day in days), rel=0.005)
    html = (here.folder / "r.html").read_text()
    assert (float(clicks.replace(",", "")), rows_of(html)[-1][1]) == (planned, planned)
    assert 'download="pacing-plan.csv"' in html


def test_a_budget_that_cannot_be_forecast_loses_neither_the_fit_nor_the_report(deploy):
    here = deploy()
    (here.folder / "a.csv").write_bytes(shop(n=3, p=30))
    done = here.run("fit", "a.csv", "--method", "daily", "--budget", "100", "--report", "r.html")
    assert done.returncode == 1
    assert "--budget was not forecast. A budget needs the cost" in done.stderr
    assert "What is coming?" in done.stdout
    assert "upload a report with cost" in (here.folder / "r.html").read_text()


@pytest.mark.parametrize(
    ("drawn", "code", "section"),
    [
        (
            with_cost(account(n=3, p=90, restless=0.3), factors(90, (87, 3, 4))),
            "unusual_last_days",
            r"Is anything broken\?",
        ),
        (
            account(n=4, p=150, demand=factors(150, (110, 40, -0.98)), restless=0.3),
            "assumes_new_level",
            r"What is coming\?[^?]*",
        ),
    ],
    ids=["a jump in cost", "a lasting cut"],
)
def test_a_warning_about_the_last_days_is_shown_once(printed, drawn, code, section):
    fit, model, inputs = fitted(drawn.csv(), method="daily")
    (detail,) = (warning.detail for warning in forecast(model).warnings if warning.code == code)
    page = Report(fit, model, inputs)
    for text in (page.text, page.visible_text, printed(fit, model), printed(fit, model, True)):
        assert text.count(detail) == 1
        assert re.search(f"{section} {re.escape(detail)}", text)
    unusual = [(days.measure, round(days.ratio)) for days in fit.result.demand.unusual_last_days]
    assert unusual == ([("cost", 5)] if code == "unusual_last_days" else [])
