"""What `peses fit` prints and writes about days."""

import csv
import json
import os
import re
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
from typer import BadParameter

from service.cli.outputs import Outputs
from service.cli.tables import print_fit
from service.errors import ConflictError
from tests.support.campaigns import SMALL_CSV
from tests.support.platforms import assert_one_byte_order_mark
from tests.support.reports import fitted
from tests.support.shops import BLACK_FRIDAY_CSV, shop

PESES = Path(sys.executable).with_name("peses")
FLAGS = dict.fromkeys(("report", "outlook", "google_adjustments", "microsoft_adjustments"))
FLAGS |= dict.fromkeys(("forecast", "google_exclusions", "microsoft_exclusions", "by", "level"))
FLAGS |= dict.fromkeys(("measure", "min_lift", "channel", "time_zone", "conversion_delay"), "")
FLAGS |= {"campaign_ids": None, "customer_id": ""}
FLAGS |= dict.fromkeys(("budget", "month", "as_json", "events"))
FLAGS |= {"method": "daily", "country": "US"}


def test_from_a_file_to_next_years_adjustments(deploy):
    here = deploy()
    (here.folder / "a.csv").write_bytes(BLACK_FRIDAY_CSV)
    done = here.run(
        *("fit", "a.csv", "--method", "daily", "--country", "US", "--time-zone", "Europe/Berlin"),
        *("--outlook", "o.csv", "--measure", "conversions", "--channel", "shopping"),
        *("--google-adjustments", "g.json", "--microsoft-adjustments", "m.csv", "--full"),
        *("--channel", "display,search"),
    )
    assert done.returncode == 0
    # From Black Friday on, each of the two files of adjustments gets a caveat.
    caveats = done.stderr.splitlines()
    assert len(caveats) == (2 if date.today() >= date(2026, 11, 27) else 0)
    assert all("Already past or under way: Black Friday 2026-11-27" in line for line in caveats)
    printed = " ".join(done.stdout.split())
    for phrase in (
        "6 to 10 October 2025: the same impressions brought",
        "Twice the impressions went with 63% more clicks",
        "Conversions per click Black Friday, 28 November to 1 December 2025",
        "Cost per click: no clear pattern",
        "Expected changes in your rates, 2025-12-30 to 2027-02-02 "
        "Black Friday, 27 to 30 November 2026: conversions",
    ):
        assert phrase in printed

    (operation,) = json.loads((here.folder / "g.json").read_text())["operations"]
    assert operation["create"]["advertisingChannelTypes"] == ["SEARCH", "SHOPPING", "DISPLAY"]
    assert_one_byte_order_mark((here.folder / "m.csv").read_bytes())
    assert "11/27/2026 00:00:00" in (here.folder / "m.csv").read_text()
    assert (here.folder / "o.csv").read_text().count("Black Friday") == 4


def test_the_story_of_an_account_fits_on_a_screen(deploy):
    here = deploy()
    (here.folder / "a.csv").write_text(here.run("example", "--account").stdout)
    done = here.run(
        *("fit", "a.csv", "--method", "daily", "--country", "US"),
        *("--forecast", "f.csv", "--by", "week", "--level", "0.95"),
        *("--microsoft-exclusions", "m.csv"),
    )
    assert "covers Search campaigns only" in done.stderr
    assert_one_byte_order_mark((here.folder / "m.csv").read_bytes())
    assert len((done.stdout + done.stderr).splitlines()) <= 50
    assert re.match(
        r"November and December are your peak season.* Totals in the upload: impressions \d.* "
        r"What is coming\? .* Is anything broken\? 11 to 19 August 2026.* When did my ads",
        " ".join(done.stdout.split()),
    )
    weeks = list(csv.DictReader((here.folder / "f.csv").read_text().splitlines()))
    assert (weeks[0]["start_date"], sum(int(w["days"]) for w in weeks)) == ("2026-12-21", 400)


def fit_into_closed_pipe(folder, *flags):
    """Run `peses fit` as if `| head` had already ended."""
    (folder / "a.csv").write_bytes(shop(n=5, p=40))
    reader, writer = os.pipe()
    os.close(reader)
    command = ["fit", "a.csv", "--method", "daily", *flags]
    with os.fdopen(writer) as closed:
        return subprocess.run(
            [PESES, *command], cwd=folder, stdout=closed, stderr=subprocess.PIPE, check=False
        )


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_failure_to_write_is_reported_even_if_nobody_reads(tmp_path, flags):
    (tmp_path / "f.csv").symlink_to("nowhere/f.csv")
    done = fit_into_closed_pipe(tmp_path, "--forecast", "f.csv", *flags)
    assert (done.returncode, done.stderr) == (1, b"peses: f.csv: No such file or directory.\n")


def test_the_files_are_written_even_if_nobody_reads(tmp_path):
    done = fit_into_closed_pipe(tmp_path, "--report", "r.html", "--forecast", "f.csv")
    assert done.stderr == b""
    assert (tmp_path / "r.html").read_text().rstrip().endswith("</html>")
    assert len((tmp_path / "f.csv").read_text().splitlines()) == 1 + 14


def test_the_papers_tables_have_the_mark_and_the_figure_within_keywords(capsys):
    fit, model, _ = fitted(SMALL_CSV, method="refined")
    print_fit(fit, model)
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line.strip()}
    assert "probably misleading" in lines["2025-08-04"]
    august = model.within_keyword.elasticity(*model.window.months("August")).total.value
    assert lines["2025-08"].split()[-1] == f"{august:z.4f}"


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        ({"outlook": "o.csv", "method": ""}, "--outlook needs --method daily"),
        ({"google_adjustments": "g.json", "country": ""}, "needs --country"),
        ({"outlook": "a.csv"}, "overwrite"),
        ({"microsoft_adjustments": "link.csv"}, "overwrite"),
        ({"report": "piped.csv"}, "overwrite"),
        ({"outlook": "o.csv", "microsoft_adjustments": "./o.csv"}, "the same file"),
        ({"forecast": "f.csv", "method": ""}, "--forecast needs --method daily"),
        ({"forecast": "f.csv", "level": "80"}, "--level: "),
        ({"by": "week"}, "--by goes with --forecast"),
        ({"month": "May"}, "--month goes with --forecast"),
        ({"budget": "100", "method": ""}, "--budget needs --method daily"),
        ({"budget": "-1"}, "--budget: .* greater than or equal to 0"),
        ({"budget": "nan"}, "--budget: .* finite"),
        ({"budget": "100", "as_json": True}, "--budget needs --forecast or --report"),
        ({"outlook": "."}, "names a folder"),
        ({"outlook": "nowhere/o.csv"}, "does not exist"),
        ({"outlook": "o.csv", "measure": "profit"}, "--measure: .*'cost'"),
        ({"google_adjustments": "g.json", "time_zone": "Mars"}, "--time-zone: .*Mars"),
        ({"google_exclusions": "g.json", "channel": ["video"]}, "--channel: give all, or"),
        ({"google_exclusions": "g.json", "channel": ["performance_max"]}, "in --campaign-ids"),
        (
            {"google_exclusions": "g.json", "microsoft_exclusions": "m.csv", "campaign_ids": ["1"]},
            "one platform's ids",
        ),
        ({"min_lift": "0.1"}, "--min-lift goes with --google-adjustments"),
        ({"conversion_delay": "3"}, "--conversion-delay goes with --google-exclusions"),
        ({"google_exclusions": "g.json", "conversion_delay": "-1"}, "--conversion-delay: "),
        ({"microsoft_exclusions": "m.csv", "method": ""}, "needs --method daily"),
    ],
)
def test_refused_before_the_fit(tmp_path, monkeypatch, flags, phrase):
    monkeypatch.chdir(tmp_path)
    (data := tmp_path / "a.csv").touch()
    (tmp_path / "link.csv").symlink_to(data)
    with (tmp_path / "piped.csv").open("w+") as piped:
        monkeypatch.setattr(sys, "stdin", piped)
        with pytest.raises(BadParameter, match=phrase):
            Outputs.checked(FLAGS | flags, [data, Path("-")])


def test_no_conversions_leave_an_earlier_file_alone(tmp_path):
    (earlier := tmp_path / "g.json").write_text("last year's")
    outputs = Outputs.checked(FLAGS | {"google_adjustments": earlier}, [])
    with pytest.raises(ConflictError, match=r"wrote nothing\. The fit has no conversions"):
        outputs.write(*fitted(shop(p=30), method="daily", country="US"))
    assert earlier.read_text() == "last year's"
