"""Reports whose conversions or cost are easily misread. All hold the campaign of one clean file."""

from datetime import timedelta

import pytest

from tests.support.answers import dumped
from tests.support.campaigns import as_csv, read
from tests.support.data import NO_REAL_CAMPAIGN, real_report
from tests.support.dialects import workbook
from tests.support.measures import (
    EARLY,
    FILES,
    LATE,
    NO_TRAFFIC,
    ROWS,
    TOTALS,
    check,
    check_dropped,
    is_early,
    is_first_half,
    report,
)
from tests.support.reading import refusal, warned


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("clean.csv", {}),
        ("actions-joined.csv", {}),
        ("apple-tap-installs.csv", {"value": None}),
        ("files-of-other-kinds.zip", {"conversions": None, "warns": ["measure_dropped"]}),
        ("gaarf-micros-as-cost.csv", {"warns": ["micros_assumed"]}),
        ("google-adjustments.csv", {}),
        ("manager-converted-currency.csv", {"value": None}),
        ("meta-ads-manager.csv", {}),
        ("meta-insights.json.gz", {}),
        ("microsoft-qualified-midway.csv", {}),
        ("script-micros-midway.csv", {"cost": None, "warns": ["measure_dropped"]}),
        ("sheet-accounting-format.csv", {}),
    ],
)
def test_the_totals_of_each_export(name, expected):
    check((FILES / name).read_bytes(), **expected)


@pytest.mark.parametrize(
    ("name", "codes"),
    {
        "accounts": [],
        "adwords": [],
        "display": ["repeated_rows"],  # it has five rows twice
        "home": [],
        "mats": [],
        "shop": ["last_day_unfinished"],
        "visitors": [],
    }.items(),
)
def test_real_campaigns_get_only_the_warnings_that_they_need(name, codes):
    path = real_report(name) or pytest.skip(NO_REAL_CAMPAIGN)
    assert list(warned(path.read_bytes(), method="daily")) == codes


class TestColumnsThatAreEmptyInPart:
    @pytest.mark.parametrize("blank", ["", "NULL", 0])
    @pytest.mark.parametrize("is_gap", [is_early, is_first_half])
    def test_another_of_the_same_kind_fills_the_gap(self, blank, is_gap):
        def part(name, times=1):
            return lambda row: blank if is_gap(row) else round(row[name] * times, 2)

        check(report(ConversionsQualified=part("conversions"), cost_micros=part("cost", 10**6)))

    @pytest.mark.parametrize("is_gap", [is_early, is_first_half])
    def test_one_of_another_kind_shows_the_gap(self, is_gap):
        content = report(
            conversions=None,
            purchases7d=lambda row: "" if is_gap(row) else row["conversions"],
            purchases14d=lambda row: 2 * row["conversions"],
        )
        assert '"purchases14d" has figures' in check_dropped("conversions", content)

    @pytest.mark.parametrize("nothing", [0, ""])
    @pytest.mark.parametrize("is_gap", [is_early, is_first_half])
    def test_a_gap_that_is_written_like_any_other_zero(self, nothing, is_gap):
        def part(row):
            return (not is_gap(row) and row["conversions"]) or nothing

        content = report(purchases14d="conversions", purchases7d=part)
        upload = read(content, method="daily")
        assert upload.summary.totals.conversions == sum(part(row) or 0 for row in ROWS)
        assert {warning.code for warning in upload.warnings} == {"empty_amounts"}
        assert '"purchases14d" has figures' in upload.warnings[-1].detail

    def test_two_platforms_that_each_fill_their_own_column(self):
        def own(is_first):
            return lambda row: (is_first_half(row) == is_first and row["conversions"]) or ""

        content = report(conversions=own(False), purchases=own(True))
        assert '"purchases"' in check(content, warns=["empty_amounts"], conversions=401)

    def test_conversions_that_stop_while_all_conversions_go_on(self):
        content = report(
            all_conversions="conversions",
            conversions=lambda row: 0 if is_early(row) else row["conversions"],
        )
        assert '"all_conversions"' in check(content, warns=["empty_amounts"], conversions=406)

    def test_a_wider_kind_may_have_more(self):
        check(report(purchases14d=lambda row: row["conversions"] + (row["date"].day % 5 == 0)))

    def test_weeks_with_a_cost_of_zero_are_pointed_out(self):
        content = report(cost=lambda row: 0 if is_early(row) else row["cost"])
        warning = check(content, warns=["empty_amounts"], cost=sum(row["cost"] for row in LATE))
        assert "0 from 2025-03-03 to 2025-03-23" in warning

    def test_a_pause_may_cost_nothing(self):
        rows = [row | {"clicks": 0, "cost": 0} if is_early(row) else row for row in ROWS]
        check(report(rows), **{name: sum(row[name] for row in LATE) for name in ("clicks", "cost")})

    def test_weeks_without_cost_are_not_free(self):
        content = report(cost=lambda row: "" if is_early(row) else row["cost"])
        assert "from 2025-03-03 to 2025-03-23" in check_dropped("cost", content)

    @pytest.mark.parametrize(
        ("name", "is_gap"),
        [
            ("cost", is_first_half),
            ("conversions", is_first_half),
            ("value", is_early),
            ("value", lambda row: row["date"].day in (14, 15, 16, 17)),
        ],
    )
    def test_what_may_really_be_nothing_is_pointed_out(self, name, is_gap):
        content = report(**{name: lambda row: "" if is_gap(row) else row[name]})
        rest = sum(row[name] for row in ROWS if not is_gap(row))
        check(content, warns=["empty_amounts"], **{name: rest})


class TestFilesOfDifferentKinds:
    @pytest.mark.parametrize(
        ("name", "early", "late"),
        [
            ("conversions", "7 Day Total Orders (#)", "14 Day Total Orders (#)"),
            ("conversions", "Installs (Tap-Through)", "Installs (Total)"),
            ("value", "Conv. value", "All conv. value"),
        ],
    )
    def test_a_keyword_cannot_change_its_kind(self, name, early, late):
        cause = check_dropped(name, report(EARLY, **{early: name}), report(LATE, **{late: name}))
        assert early in cause
        assert late in cause

    def test_a_converted_cost_is_not_the_accounts_own(self):
        late = report(LATE, cost=None, **{"Cost (Converted currency)": times("cost", 10)})
        check(report(EARLY), late, warns=["measure_dropped"], cost=None)

    def test_a_file_for_each_conversion_action(self):
        leads = report(conversions=lambda row: row["clicks"] // 2)
        assert "conversions" in check(leads, report(), warns=["measures_differ"])

    def test_each_platform_may_have_its_own(self):
        amazon = [row for row in ROWS if is_first_half(row)]
        google = [row for row in ROWS if not is_first_half(row)]
        check(report(amazon, purchases7d="conversions"), report(google), warns=["measures_differ"])

    def test_link_clicks_are_not_all_clicks(self):
        files = report(EARLY, inline_link_clicks="clicks"), report(LATE)
        assert "inline_link_clicks" in check(*files, warns=["measures_differ"])

    def test_other_names_for_one_kind_are_no_difference(self):
        check(report(EARLY), report(LATE, ConversionsQualified="conversions", Revenue="value"))

    def test_a_file_without_a_conversion_does_not_fall_back_on_another_kind(self):
        more = {"All conv.": lambda row: row["conversions"] + 1}
        parts = ([row for row in ROWS if (row["conversions"] > 0) == has] for has in (False, True))
        check(*(report(rows, **more) for rows in parts))


def by_action(header, traffic, parent=None):
    """Each row's conversions in two. `traffic` is what the actions have of it."""
    rows = []
    for row in ROWS:
        sales = (row["conversions"] + 1) // 2
        own = [
            {header: "Purchase", "conversions": sales},
            {header: "Sign-up", "conversions": row["conversions"] - sales, "value": 0},
        ]
        if parent is not None:
            rows.append(row | {header: ""} | parent)
        rows += [row | traffic | action for action in own if action["conversions"]]
        if parent is None and not sales:
            rows.append(row | {header: "--"})
    return rows


class TestConversionSegments:
    @pytest.mark.parametrize(
        ("traffic", "parent"),
        [
            ({}, None),
            ({}, {}),
            (NO_TRAFFIC, {}),
            (NO_TRAFFIC, {"conversions": 0, "value": 0}),
            ({}, {"conversions": "", "value": ""}),
        ],
        ids=["joined", "joined, with sums", "under sums", "under traffic", "joined to traffic"],
    )
    @pytest.mark.parametrize(
        ("header", "warns"),
        [
            ("Days to conversion", []),
            ("GoalType", []),
            ("Tapahtuma", ["repeated_rows"]),
            ("Conversion", ["repeated_rows"]),
        ],
    )
    def test_traffic_and_cost_count_once(self, header, warns, traffic, parent):
        check(report(by_action(header, traffic, parent)), warns=warns)

    def test_a_sum_may_have_a_name_or_more_than_is_listed(self):
        check(report(by_action("Goal", NO_TRAFFIC, {"Goal": "Kaikki"})))
        check(
            report([row for row in by_action("Goal", NO_TRAFFIC, {}) if row["Goal"] != "Sign-up"])
        )

    def test_two_actions_that_count_the_same_are_no_sum(self):
        rows = [row | {"Conversion action": name} for row in ROWS for name in ("Tag", "Import")]
        check(report(rows), conversions=2 * 715, value=2 * TOTALS["value"])

    def test_their_empty_counts_are_no_news(self):
        check(report(by_action("Goal", dict.fromkeys(NO_TRAFFIC, " --"), {})))

    def test_devices_still_add_up(self):
        rows = [row | {"Device": device} for row in by_action("Goal", {}) for device in "ab"]
        check(report(rows), **{name: 2 * total for name, total in TOTALS.items()})

    def test_a_goal_that_splits_traffic_is_added_up(self):
        first = [row | {"Goal": "a", "impressions": row["impressions"] - 1} for row in ROWS]
        nothing = NO_TRAFFIC | {"conversions": 0, "value": 0}
        second = [row | nothing | {"Goal": "b", "impressions": 1} for row in ROWS]
        assert '"Goal"' in check(report(first + second), warns=["repeated_rows"])


def times(name, factor, where=lambda row: True):
    return lambda row: round(row[name] * factor) if where(row) else row[name]


class TestMicros:
    @pytest.mark.parametrize("names", [["conversions"], ["value"], ["cost", "value"]])
    @pytest.mark.parametrize("write", [as_csv, dumped])
    def test_throughout(self, names, write):
        content = report(ROWS, write, **{name: times(name, 1e6) for name in names})
        check(content, warns=["micros_assumed"] * len(names))

    @pytest.mark.parametrize(
        ("factor", "columns"),
        [(12_300, {}), (12_300, {"value": None, "Currency": lambda _: "EUR"}), (123e6, {})],
        ids=["by the value", "by the currency", "yen"],
    )
    def test_cheap_and_dear_clicks(self, factor, columns):
        changed = {"cost": 20_495.3 * factor / 1e6} | ({"value": None} if columns else {})
        content = report(cost=times("cost", factor), **columns)
        check(content, warns=["micros_assumed"], **changed)

    def test_what_may_be_dong_as_well_is_pointed_out(self):
        content = report(value=None, cost=times("cost", 12_300))
        check(content, warns=["possible_micros"], value=None, cost=20_495.3 * 12_300)

    @pytest.mark.parametrize("where", [is_early, is_first_half])
    def test_conversions_in_part(self, where):
        content = report(conversions=times("conversions", 1e6, where))
        assert "micros" in check_dropped("conversions", content)

    @pytest.mark.parametrize("name", ["cost", "value"])
    @pytest.mark.parametrize("where", [is_early, is_first_half, lambda row: row is ROWS[1]])
    def test_in_part(self, name, where):
        assert "micros" in check_dropped(name, report(**{name: times(name, 1e6, where)}))

    def test_in_part_under_a_header_that_says_micros(self):
        check_dropped("cost", report(cost=None, cost_micros=times("cost", 1e6, is_early)))

    def test_in_one_of_two_files(self):
        check_dropped("cost", report(EARLY), report(LATE, cost=times("cost", 1e6)))

    @pytest.mark.parametrize(
        ("factor", "code"),
        [(100, ""), (1400, "KRW"), (16_000, ""), (26_000, ""), (26_000, "VND"), (200_000, "VND")],
    )
    def test_large_units_are_no_micros(self, factor, code):
        money = {name: times(name, factor) for name in ("cost", "value")}
        check(report(**money, Currency=lambda _: code), **{n: TOTALS[n] * factor for n in money})

    def test_leads_that_are_worth_1_do_not_make_dong_micros(self):
        content = report(cost=times("cost", 26_000), value=lambda row: row["conversions"])
        check(content, cost=TOTALS["cost"] * 26_000, value=715)

    def test_a_header_that_only_seems_to_say_so(self):
        check(report(cost_micros="cost"))
        whole = report(**{"cost": None, "Microsoft spend": times("cost", 100)})
        check(whole, options={"cost_column": "Microsoft spend"}, cost=2_049_530)


def after(days):
    return lambda row: row["date"] + timedelta(days)


class TestRangesOfDays:
    @pytest.mark.parametrize(
        "options", [{}, {"date_column": "Start Date"}, {"date_column": "End Date"}]
    )
    def test_amazons_weeks(self, options):
        content = (FILES / "amazon-weekly-ranges.csv").read_bytes()
        assert "range of several days" in refusal(content, method="daily", **options)

    @pytest.mark.parametrize(
        ("columns", "options"),
        [
            ({"date_start": "date", "date_stop": after(6)}, {}),
            ({"Berichtsstart": "date", "Berichtsende": lambda r: after(is_early(r))(r)}, {}),
            ({"Week ending": after(6)}, {}),
            ({"Until": after(2)}, {}),
            ({"report_end_date": after(2)}, {}),
            ({"date": lambda _: "Mar 3-9, 2025"}, {}),
            ({"date": lambda _: "03.-09.03.2025"}, {}),
            ({"date": lambda _: "20250303-20250309"}, {}),
            ({"date": lambda _: "2025-W10"}, {}),
            ({"Alku": "date", "Loppu": after(2)}, {"date_column": "Alku"}),
            ({"date": lambda row: f"{row['date']} – {after(6)(row)}"}, {}),
        ],
    )
    def test_other_ranges(self, columns, options):
        assert "range of several days" in refusal(report(**columns), method="daily", **options)

    @pytest.mark.parametrize(
        "columns",
        [
            {"start_time": "date", "end_time": after(1)},
            {"From": "date", "To": lambda row: f"{row['date']} 23:59:59"},
            {"Start Date": lambda _: "2025-01-01", "End Date": lambda _: "2025-04-13"},
            {"date": lambda row: f"{row['date']} - {row['date']}"},
            {"Loaded": after(2)},
            {"date_start": "date"},
        ],
        ids=[
            "to midnight",
            "to its last second",
            "the campaign's",
            "in one cell",
            "another",
            "alone",
        ],
    )
    def test_what_is_one_day(self, columns):
        check(report(**columns))

    def test_a_sheet_that_sums_up_the_days_is_passed_over(self):
        sums = [["keyword", "Start Date", "End Date", "impressions", "clicks"]]
        sums += [["item 00", "2025-03-03", "2025-04-13", 9, 1]]
        check(workbook(sums, report(ROWS, list)), warns=["files_skipped"])


class TestHeaders:
    @pytest.mark.parametrize(
        "header",
        [
            "Ad set name|Reporting starts|Impressions|Clicks (all)|Website purchases|"
            "Website purchases conversion value|Amount spent (EUR)",
            "Name der Kampagne|Tag|Impressionen|Link-Klicks|Käufe|Conversion-Wert für Käufe|"
            "Ausgegebener Betrag (EUR)",
            "campaign_name|stat_time_day|impressions|clicks|conversion|total_purchase_value|spend",
            "Campaign name|By Day|Impressions|Clicks (destination)|Conversions|Purchase value|Cost",
            "CAMPAIGN_NAME|DATE|IMPRESSION_1|CLICKTHROUGH_1|TOTAL_CHECKOUT|revenue|SPEND_IN_DOLLAR",
            "Campaign Name|Start Date (in UTC)|Impressions|Clicks|externalWebsiteConversions|"
            "conversionValueInLocalCurrency|Total Spent",
        ],
        ids=["Meta", "Meta in German", "TikTok's API", "TikTok", "Pinterest", "LinkedIn"],
    )
    def test_of_other_platforms(self, header):
        ends = {"Reporting ends": after(0)}
        check(report(**ends, **dict(zip(header.split("|"), ROWS[0], strict=True))))

    @pytest.mark.parametrize(
        ("name", "header"),
        [
            ("conversions", "Results"),
            ("conversions", "post_click_leads"),
            ("conversions", "Muunnokset"),
            ("value", "Booking value"),
            ("value", "Arvo"),
            ("cost", "Media spend"),
            ("cost", "Kulut"),
        ],
    )
    def test_an_unknown_one_is_pointed_out(self, name, header):
        content = report(**{header: name})
        advice = check(content, warns=["columns_unused"], **{name: None})
        assert f'"{header}", name it with {name}_column' in advice
        check(content, options={f"{name}_column": header})

    def test_metas_first_row_is_a_total_without_a_name(self):
        total = ROWS[0] | TOTALS | {"keyword": ""}
        check(report([total, *ROWS], date_start="date", date_stop=lambda row: row["date"]))

    def test_metas_other_actions_can_be_named(self):
        def actions(row):
            return [{"action_type": "lead", "value": row["conversions"]}] * (row is not ROWS[0])

        content = report(ROWS, dumped, conversions=None, actions=actions)
        assert '"actions.lead"' in check(content, warns=["columns_unused"], conversions=None)
        check(content, options={"conversions_column": "actions.lead"})

    def test_rates_averages_positions_and_settings_are_not(self):
        def ratio(top, bottom, form="{:.3f}"):
            return lambda row: form.format(row[top] / row[bottom])

        columns = {
            "CTR": ratio("clicks", "impressions", "{:.2%}"),
            "Conv. rate": ratio("conversions", "clicks"),
            "cost_per_conversion": ratio("cost", "clicks"),
            "Avg. CPC": ratio("cost", "clicks"),
            "averagePosition": ratio("impressions", "clicks"),
            "Daily budget": lambda row: row["impressions"],
            "Reach": lambda row: row["impressions"] - 5,
            "View-through conv.": lambda _: 0,
            "Klikkihinta": ratio("cost", "clicks"),
            "Napsautussuhde": ratio("clicks", "impressions"),
            "Sijainti": lambda row: 1 + row["date"].day / 10,
            "Tarjous": lambda row: int(row["keyword"][-1]) + 0.5,
            "Tila": lambda _: "on",
            "Return on ad spend": ratio("value", "cost"),
            "Spend limit": lambda _: 100,
            "Conversion window": lambda _: 30,
            "Bounces": lambda row: row["clicks"] // 3,
            "actions.link_click": lambda row: row["clicks"],
        }
        absent = dict.fromkeys(["conversions", "value", "cost"])
        check(report(**absent, **columns), **absent)


def in_kronor(name):
    return lambda row: round(row[name] * (10 if is_first_half(row) else 1), 2)


class TestCurrencies:
    @staticmethod
    def mixed(**columns):
        own = {"Currency code": lambda row: "SEK" if is_first_half(row) else "USD"}
        return report(**own, cost=in_kronor("cost"), value=in_kronor("value"), **columns)

    @pytest.mark.parametrize(
        "form",
        ["{} (Converted currency)", "{}_usd", "usd_{}", "{} in USD", "Converted {}", "{} (EUR)"],
    )
    def test_converted_columns_stand_in_for_mixed_ones(self, form):
        check(
            self.mixed(
                **{form.format(name): times(name, 1, lambda _: False) for name in ("cost", "value")}
            )
        )

    def test_one_may_be_named_and_does_not_vouch_for_the_other(self):
        content = self.mixed(Kulut=lambda row: row["cost"])
        options = {"cost_column": "Kulut"}
        assert "mixed" in check(content, options=options, warns=["measure_dropped"], value=None)

    def test_the_rates_show_what_no_column_says(self):
        content = report(cost=in_kronor("cost"), cost_usd=lambda row: row["cost"])
        check_dropped("value", content)

    def test_a_code_that_is_also_part_of_the_name(self):
        check(report(**{"Spend (PEN)": "cost"}))

    def test_one_currency_needs_no_converting(self):
        check(
            report(
                Currency=lambda _: "SEK",
                **{"Cost (Converted currency)": lambda row: row["cost"] / 10},
            )
        )


class TestCells:
    @pytest.mark.parametrize(
        "zero",
        [
            "$-",
            " -   € ",
            "-0.00",
            "-1.4E-14",
            "-$0.00",
            "(0.00)",
            "０",
            "\u200e0",
            "n/a",
            "\\N",
            "None",
            "<NA>",
        ],
    )
    def test_ways_to_write_nothing(self, zero):
        check(report(value=lambda row: row["value"] or zero))

    def test_what_floats_leave_of_0_says_nothing_of_the_decimal_mark(self):
        check(report(value=lambda r: str(r["value"]).replace(".", ",") if r["value"] else -1.4e-14))

    def test_full_width_digits(self):
        wide = str.maketrans("0123456789.", "０１２３４５６７８９．")
        check(report(**{n: lambda row, n=n: str(row[n]).translate(wide) for n in TOTALS}))

    @pytest.mark.parametrize("minus", ["-1,050.00", "−1050", "($1,050.00)", "-$1050", "1050.00-"])
    def test_a_correction_in_the_row_after(self, minus):
        row = ROWS[1] | {"Conversion adjustment": "Adjustment", "conversions": 0} | NO_TRAFFIC
        rows = [{**each, "Conversion adjustment": "Original"} for each in ROWS]
        rows[1]["value"] += 1050
        check(report([*rows, row | {"value": minus}]))

    def test_a_correction_that_only_the_whole_day_covers(self):
        content = report([ROWS[0] | {"value": -50}, *ROWS[1:]])
        check(content, warns=["negative_amounts"], value=TOTALS["value"] - 50)
        assert read(content, method="daily").inputs.campaign.amounts["value"].min() == 0


def test_a_curly_apostrophe_does_not_split_a_keyword_in_silence():
    def spelled(row):
        return row["keyword"].replace("item 00", "men's" if is_early(row) else "men’s")

    assert "men’s" in check(report(keyword=spelled), warns=["similar_keywords"])


def test_a_curly_apostrophe_in_a_rare_keyword_is_pointed_out_too():
    names = {ROWS[0]["date"]: "men's", ROWS[1]["date"]: "men’s"}
    rows = [row | {"keyword": names[row["date"]]} for row in ROWS[:2]] + ROWS[2:]
    assert "men’s" in check(report(rows), warns=["similar_keywords"])
