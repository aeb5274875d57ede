"""A campaign's rows in a random layout, and the damage that they come to on their way.

Each function also says whether the reader must get the campaign back exactly. If not, it may refuse
or warn.
"""

from collections import Counter

ERRORS = ("#NAME?", "#NOM?", "#¿NOMBRE?", "#ИМЯ?", "#NAZWA?", "#AD?", "#N/A", "#NV", "Err:509")
FIGURES = ("Impr.", "Clicks")


def laid_out(campaign, rng):
    """Pairs of keywords share a text, and one more column tells them apart."""
    twins = rng.choice(["Match type", "Ad group", "Campaign", "Keyword ID", "Dopasowanie?"])
    has_ids = twins == "Keyword ID" or rng.random() < 0.4
    rows = []
    for number, (_, day, impressions, clicks) in enumerate(campaign.rows()):
        k = number // len(campaign.dates)
        row = {"Day": day, "Keyword": f"text {k // 2}", twins: ("Exact", "Broad")[k % 2]}
        row |= {"Keyword ID": 7000 + k} if has_ids else {}
        row |= {"Ad group ID": 154321000001 + k % 2} if twins == "Ad group" else {}
        rows.append(row | {"Impr.": impressions, "Clicks": clicks})
    is_known = has_ids or not twins.endswith("?")
    for split in (_segmented, _by_click_type, _synced):
        if rng.random() < 0.35:
            rows, is_understood = split(rows, rng)
            is_known &= is_understood
    if rng.random() < 0.5:
        rng.shuffle(rows)
    return rows, is_known


def _segmented(rows, rng):
    header, parts = rng.choice(["Device", "Urządzenie", "segments.slot", "기기", "Kanal?"]), []
    for row in rows:
        first = {name: rng.randint(0, row[name]) for name in FIGURES}
        second = {name: row[name] - first[name] for name in FIGURES}
        parts += [row | first | {header: "one"}, row | second | {header: "two"}]
    return parts, not header.endswith("?")


def _by_click_type(rows, rng):
    header, headline = rng.choice(
        [
            ("Click type", "Headline"),
            ("segments_click_type", "URL_CLICKS"),
            ("Typ kliknięcia", "Nagłówek"),
            ("Click type", "Otsikko?"),
            ("Klikkaustyyppi?", "Otsikko?"),
        ]
    )
    parts = []
    for row in rows:
        other = {"Impr.": rng.choice([row["Impr."], row["Impr."] // 2])}
        other["Clicks"] = rng.randint(0, row["Clicks"])
        parts.append(row | {header: headline, "Clicks": row["Clicks"] - other["Clicks"]})
        parts.append(row | other | {header: "Sitelink"})
    return parts, not headline.endswith("?")


def _synced(rows, rng):
    """The first load has older figures, and each row may have a time of its own."""
    header = rng.choice(
        ["_sdc_batched_at", "_airbyte_extracted_at", "_fivetran_synced", "Ladattu?"]
    )
    step, is_unix = rng.choice([0, 1]), rng.random() < 0.5

    def time(day, number):
        if is_unix:
            return 1_760_000_000_000 + 86_400_000 * day + step * number
        return f"2025-10-0{day} 04:00:00.{step * number:06} UTC"

    days = sorted({row["Day"] for row in rows})[-5:]
    old = [row | {"Clicks": row["Clicks"] // 2} for row in rows if row["Day"] in days]
    loads = enumerate([old, rows], 1)
    synced = [row | {header: time(day, n)} for day, load in loads for n, row in enumerate(load)]
    return synced, not header.endswith("?")


def _rounded_ids(rows, rng):
    rounded = rng.choice(["1.54321E+11", "1,54321E+11", "154321000000"])
    return [row | {"Ad group ID": rounded} if "Ad group ID" in row else row for row in rows], True


def _errors_for_texts(rows, rng):
    error, lost = rng.choice(ERRORS), ("text 0", "text 2")
    damaged = [row | {"Keyword": error} if row["Keyword"] in lost else row for row in rows]
    return damaged, "Keyword ID" in rows[0]


def _lost_texts(rows, rng):
    blank = rng.choice(["", "--", "NULL"]) if "Keyword ID" in rows[0] else ""
    damaged = [row | {"Keyword": blank} if rng.random() < 0.1 else row for row in rows]
    return damaged, all(row.get("Keyword ID") for row in rows)


def _sums(rows, rng):
    sums = {name: Counter() for name in FIGURES}
    for row in rows:
        for name in FIGURES:
            sums[name][row["Day"]] += row[name]
    blank = dict.fromkeys(rows[0], "") | {"Keyword": rng.choice(["Yhteensä", "All keywords"])}
    added = [blank | {"Day": day} | {n: sums[n][day] for n in FIGURES} for day in sums["Clicks"]]
    repeat = any(name.startswith(("_", "Click type", "segments_click", "Typ ")) for name in blank)
    return rows + added, not repeat


def _pasted_twice(rows, rng):
    return rows + rows[: rng.randint(1, len(rows))], False


DAMAGES = [_rounded_ids, _errors_for_texts, _lost_texts, _sums, _pasted_twice]
