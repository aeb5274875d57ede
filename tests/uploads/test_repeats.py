"""Rows that repeat a keyword and a day, rows of sums, and what makes a keyword one."""

from collections import Counter

import pytest

from service.uploads.campaign import repeated_rows
from tests.support.campaigns import HEADER, as_csv, figures_of, read, sample, warning_codes
from tests.support.dialects import workbook
from tests.support.reading import refusal

CAMPAIGN = sample(n=12, p=20)
ROWS = CAMPAIGN.rows()
FIGURES = figures_of(read(CAMPAIGN.csv()))
NUMBERED = [(number // 20, *row[1:]) for number, row in enumerate(ROWS)]


def table(extra, rows):
    return as_csv([[*HEADER, *extra], *rows])


def halves(*labels):
    return [
        [k, d, *part, label]
        for k, d, i, c in ROWS
        for part, label in zip(((i - 1, 0), (1, c)), labels, strict=True)
    ]


def sums_of(rows):
    impressions, clicks = Counter(), Counter()
    for _, day, shown, clicked, *_ in rows:
        impressions[day] += shown
        clicks[day] += clicked
    return [(day, impressions[day], clicks[day]) for day in impressions]


def test_an_unknown_segment_is_added_up_and_named():
    rows = [[*row, f"{n / 7:.2%}", n, "on"] for n, row in enumerate(halves("a", "b"))]
    upload = read(table(["Laite", "CTR", "Row", "Status"], rows))
    assert (figures_of(upload), warning_codes(upload)) == (FIGURES, ["repeated_rows"])
    assert 'column "Laite"' in upload.warnings[0].detail
    assert "impressions repeat" not in upload.warnings[0].detail
    assert warning_codes(read(table(["Gerät"], halves("a", "b")))) == []


def test_copied_rows_are_pointed_out_even_beside_a_known_segment():
    rows = halves("Mobile", "Tablet")
    (warning,) = read(table(["Device"], rows + rows[:30])).warnings
    assert all(
        words in warning.detail for words in ("30 rows", "in no column", "impressions repeat")
    )


def test_one_id_under_two_names_on_one_day_names_the_column():
    rows = [[k // 2, *rest, 5, "ab"[k % 2]] for k, *rest in NUMBERED]
    (warning,) = read(table(["Campaign ID", "Campaign"], rows), method="daily").warnings
    assert 'column "Campaign"' in warning.detail


def test_one_id_under_two_names_is_read_alike_in_every_process(monkeypatch):
    """Python's hash of a text differs between processes, and these two order names oppositely."""
    rows = []
    for number, day, shown, clicked in NUMBERED:
        rows.append([number, day, shown, clicked, 5, "a", 2, 10.00])
        rows.append([number, day, 0, 0, 5, "b", 2, 10.01])
    content = table(["Campaign ID", "Campaign", "Conversions", "Conv. value"], rows)
    for text_hash in (lambda text: 2 * sum(text.encode()), lambda text: -2 * sum(text.encode())):
        monkeypatch.setattr(repeated_rows, "hash", text_hash, raising=False)
        assert read(content, method="daily").summary.totals.conversions == 2 * len(NUMBERED)


def test_the_latest_sync_wins_though_a_status_changed_and_segments_stay():
    new = [[*row, "paused", f"2025-09-02T04:00:00.{n:04}Z"] for n, row in enumerate(halves(*"ab"))]
    old = [[k, d, i + 5, c, x, "enabled", "2025-09-01T04:00:00Z"] for k, d, i, c, x, *_ in new[:50]]
    upload = read(table(["Laite", "Status", "_airbyte_emitted_at"], new + old))
    assert (figures_of(upload), upload.summary.skipped.superseded) == (FIGURES, 50)
    assert "_airbyte_emitted_at" in upload.warnings[0].detail


def test_a_load_is_later_if_any_of_its_times_is():
    rows = [[*row, "2025-09-01", f"2025-09-02 0{hour}:00"] for hour in (1, 2) for row in ROWS]
    assert figures_of(read(table(["_sdc_report_datetime", "_sdc_batched_at"], rows))) == FIGURES


def test_a_keyword_without_a_headline_keeps_its_impressions_once():
    rows = [
        [k, d, *part]
        for k, d, i, c in ROWS
        for part in (
            (i, 0, "CALLS" if k == "keyword 3" else "URL_CLICKS"),
            (i // 2, c, "SITELINKS"),
        )
    ]
    upload = read(table(["click_type"], rows))
    assert (figures_of(upload), warning_codes(upload)) == (FIGURES, [])


def test_a_segment_that_sums_up_the_others():
    rows = halves("Mobile", "Tablet") + [[*row, "Kaikki"] for row in ROWS]
    upload = read(table(["Device"], rows))
    assert (figures_of(upload), upload.summary.skipped.total) == (FIGURES, len(ROWS))


def test_sums_of_each_ad_group_and_of_all_under_unknown_names():
    groups = {"a": ROWS[:120], "b": ROWS[120:220], "alone": ROWS[220:]}
    rows = [[*row, name] for name, own in groups.items() for row in own]
    rows += [["Välisumma", *day, name] for name, own in groups.items() for day in sums_of(own)]
    rows += [[label, *day, ""] for label in ("Tili", "Haku") for day in sums_of(ROWS)]
    upload = read(table(["Ad group"], rows))
    assert (figures_of(upload), warning_codes(upload)) == (FIGURES, ["sums_skipped"])
    assert upload.summary.skipped.total == 5 * 20


def test_a_sum_of_more_than_the_report_lists_is_pointed_out():
    rows = [["Tili", day, shown * 11 // 10, clicked] for day, shown, clicked in sums_of(ROWS)]
    assert warning_codes(read(table([], ROWS + rows))) == ["possible_sums"]


def test_an_undated_last_row_is_a_total_only_if_it_adds_up():
    impressions, clicks = CAMPAIGN.impressions.sum(), CAMPAIGN.clicks.sum()
    upload = read(table([], [*ROWS, ["Yhteensä", "", impressions, clicks]]))
    assert (figures_of(upload), upload.summary.skipped.total) == (FIGURES, 1)
    assert "line 242" in refusal(table([], [*ROWS, ["Yhteensä", "", impressions - 1, clicks]]))


def test_a_sheet_of_campaigns_beside_the_keywords_is_passed_over_whatever_it_holds():
    summary = [["campaign", *HEADER[1:]], *(["all", *day] for day in sums_of(ROWS))]
    for sheet in (summary, [*summary, ["all", "soon", 1, 1]]):
        upload = read(workbook(sheet, [HEADER, *ROWS]))
        assert (figures_of(upload), warning_codes(upload)) == (FIGURES, ["files_skipped"])
    assert "one kind" in refusal(as_csv(summary), CAMPAIGN.csv())


@pytest.mark.parametrize(
    "names",
    [
        lambda k, d: (f"{k}", "old" if d.day < 20 else "new"),
        lambda k, d: ("" if d.day < 20 else f"{k}", f"name {k}"),
        lambda k, d: ("1.54321E+11" if d.day < 20 else f"1543210000{k:02}1", f"name {k}"),
        lambda k, d: (f"{k}.0" if d.day < 20 else f"{k}", ""),
        lambda k, d: ("1234567890123450000", f"name {k}"),
        lambda k, d: ("#N/A", f"name {k}"),
    ],
    ids=["renamed", "lost id", "partly rounded", "float", "cut to 15 digits", "error"],
)
def test_an_ad_group_is_told_by_whichever_of_id_and_name_is_sound(names):
    rows = [["shoes", d, i, c, *names(k, d)] for k, d, i, c in NUMBERED]
    upload = read(table(["Ad group ID", "Ad group"], rows))
    assert (figures_of(upload), warning_codes(upload)) == (FIGURES, [])


@pytest.mark.parametrize("text", ["#NOME?", "#ЗНАЧ!", "#N/D", "4.00001E+14"])
def test_destroyed_keywords_are_refused_if_they_merge_and_else_pointed_out(text):
    def destroyed(count):
        return table([], ([text if k < count else k, *rest] for k, *rest in NUMBERED))

    assert f'turned several keywords into "{text}"' in refusal(destroyed(2))
    upload = read(destroyed(1))
    assert (figures_of(upload), warning_codes(upload)) == (FIGURES, ["damaged_names"])


def test_an_error_value_for_a_match_type_is_pointed_out():
    rows = [[*row, "#N/A" if number == 5 else "Exact"] for number, row in enumerate(ROWS)]
    assert warning_codes(read(table(["Match type"], rows), method="daily")) == ["damaged_names"]


def test_an_error_value_is_no_category():
    rows = [[*row, "#N/A" if row[0] == "keyword 3" else "a"] for row in ROWS]
    assert '"keyword 3" is missing' in refusal(table(["Kind"], rows), covariates=["Kind"])


def test_of_files_that_differ_a_little_the_one_that_reaches_later_wins():
    early = [[k, d, i + (d.day == 20), c] for k, d, i, c in ROWS if d.month == 7]
    late = table([], [row for row in ROWS if row[1].day != 15])
    for files in ((table([], early), late), (late, table([], early))):
        upload = read(*files)
        assert (figures_of(upload), warning_codes(upload)) == (FIGURES, ["figures_restated"])


def test_files_of_two_devices_are_refused_though_each_figure_differs_by_little():
    devices = (table([], ([k, d, i % 3 + more, 1] for k, d, i, _ in ROWS)) for more in (1, 3))
    assert "disagree" in refusal(*devices)


def test_what_is_wrong_outside_the_window_does_not_count():
    other = table([], [["keyword 0", "2025-07-15", 1, 0], ["keyword 0", "1970-01-01", 1, 0]])
    assert "disagree" in refusal(CAMPAIGN.csv(), other, start_date="2025-07-15")
    upload = read(CAMPAIGN.csv(), other, start_date="2025-07-16")
    assert (upload.summary.days, warning_codes(upload)) == (19, [])
