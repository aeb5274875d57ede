"""Upload to result for JSON and xlsx, against what merely parsing them costs. It needs Linux."""

import argparse
import json
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import polars as pl
import xlsxwriter
from python_calamine import CalamineWorkbook

from benchmarks.support.montecarlo import print_table
from benchmarks.support.services import campaign_csv, describe_run, peak_gib
from benchmarks.support.timing import interleaved_medians
from tests.support.answers import google_results, records
from tests.support.campaigns import HEADER
from tests.support.deployment import WAIT, Deployment

_BATCH_ROWS = 10_000  # as Google's
_SHEET_ROWS = 1_000_000


def _campaign(copies: int) -> pl.DataFrame:
    table = pl.read_csv(campaign_csv(), columns=HEADER, try_parse_dates=True).select(HEADER)
    names = (pl.format(f"{copy or ''}{{}}", "keyword") for copy in range(copies))
    return pl.concat(table.with_columns(keyword=name) for name in names)


def _write_json(
    table: pl.DataFrame, path: Path, batch: Callable[[list], str], joints: tuple[str, str, str]
) -> None:
    before, between, after = joints
    with path.open("w") as file:
        for number, part in enumerate(table.iter_slices(_BATCH_ROWS)):
            file.write((between if number else before) + batch(part.rows()))
        file.write(after)


def _stream_batch(rows: list) -> str:
    return json.dumps({"results": google_results(rows), "requestId": "r"})


def _indented_results(rows: list) -> str:
    return json.dumps(google_results(rows), indent=1)[1:-1]


def _array_items(rows: list) -> str:
    return json.dumps(records(rows), default=str)[1:-1]


def _lines(rows: list) -> str:
    return _array_items(rows).replace("}, {", "}\n{")


def _write_own(table: pl.DataFrame, path: Path) -> None:
    days = pl.date_range(table["date"].min(), table["date"].max(), eager=True).to_frame("date")
    every_day = table.select("keyword").unique(maintain_order=True).join(days, how="cross")
    filled = every_day.join(table, on=HEADER[:2], how="left", maintain_order="left").fill_null(0)
    keywords = filled.group_by("keyword", maintain_order=True).agg("impressions", "clicks")
    path.write_text(json.dumps({"start_date": str(days[0, 0]), "keywords": keywords.to_dicts()}))


def _write_xlsx(table: pl.DataFrame, path: Path) -> None:
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        for part in table.iter_slices(_SHEET_ROWS):
            sheet = book.add_worksheet()
            for number, row in enumerate([HEADER, *part.rows()]):
                sheet.write_row(number, 0, row)


_WRITERS = {
    "CSV": pl.DataFrame.write_csv,
    "`searchStream`": partial(_write_json, batch=_stream_batch, joints=("[", ", ", "]")),
    "One `results` list, indented": partial(
        _write_json, batch=_indented_results, joints=('{"results": [', ",", "]}")
    ),
    "An array of rows": partial(_write_json, batch=_array_items, joints=("[", ", ", "]")),
    "JSON Lines": partial(_write_json, batch=_lines, joints=("", "\n", "\n")),
    "Our own JSON": _write_own,
    "xlsx": _write_xlsx,
}


def _fit(service: Deployment, path: Path) -> None:
    with path.open("rb") as file:
        chunks = iter(partial(file.read, 1 << 20), b"")
        fit = service.client.post("/fits", content=chunks, headers=WAIT).raise_for_status().json()
    assert service.finished(fit["id"])["status"] == "succeeded"


def _yardstick(name: str, files: dict[str, Path], service: Deployment) -> tuple[str, Callable]:
    path = files[name]
    if name == "xlsx":
        sheet = partial(CalamineWorkbook.from_path, path)
        return "a bare calamine read", lambda: sheet().get_sheet_by_index(0).to_python()
    if name == "Our own JSON":
        return "uploading the CSV", partial(_fit, service, files["CSV"])
    content = path.read_bytes()
    if name == "JSON Lines":
        return "`json.loads` of each line", lambda: list(map(json.loads, content.splitlines()))
    return "`json.loads`", partial(json.loads, content)


def _ratios(files: dict[str, Path], folder: Path) -> Iterator[list[str]]:
    with Deployment(folder) as service:
        service.start()
        for name in list(files)[1:]:
            what, work = _yardstick(name, files, service)
            rounds = 15 if name == "Our own JSON" else 3
            ours, bare = interleaved_medians(
                partial(_fit, service, files[name]), work, rounds=rounds
            )
            times = f"{ours:.2f} s", f"{what}, {bare:.2f} s", f"{ours / bare:.2f}"
            yield [name, _megabytes(files[name]), *times]


def _tenfold(files: dict[str, Path], folder: Path) -> Iterator[list[str]]:
    table, large = _campaign(10), folder / "tenfold"
    for name, small in files.items():
        _WRITERS[name](table, large)
        with Deployment(folder, max_body_bytes=2 << 30) as service:
            works = (partial(_fit, service, path) for path in (small, large))
            pid = service.start().api.pid
            one, ten = interleaved_medians(*works, rounds=2)
            yield [
                name,
                _megabytes(large),
                f"{ten:.1f} s",
                f"{ten / one:.1f}",
                f"{peak_gib(pid):.2f} GiB",
            ]


def _megabytes(path: Path) -> str:
    return f"{path.stat().st_size / 1e6:.1f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tenfold", action="store_true", help="also at ten times the size")
    parser.add_argument("--only", default="", help="the bodies whose names have this text")
    args = parser.parse_args()
    describe_run()
    with tempfile.TemporaryDirectory(prefix="peses-") as directory:
        folder, table = Path(directory), _campaign(1)
        names = [name for name in _WRITERS if name == "CSV" or args.only in name]
        files = {name: folder / f"body-{number}" for number, name in enumerate(names)}
        for name, path in files.items():
            _WRITERS[name](table, path)
        header = ["Body", "Size", "Upload to result", "Against", "Ratio"]
        print_table("Ways in", header, _ratios(files, folder))
        if args.tenfold:
            header = ["Body", "Size", "Upload to result", "Over the first size", "The API's peak"]
            print_table("Ten times the keywords", header, _tenfold(files, folder))


if __name__ == "__main__":
    main()
