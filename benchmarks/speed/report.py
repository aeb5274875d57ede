"""The CPU time and the size of the real shop's report, over those of another version."""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.support.montecarlo import print_table
from benchmarks.support.services import another_version, describe_run
from tests.support.data import NO_REAL_CAMPAIGN, real_report

RELEASE = "630b832"  # version 1.2

# The first report of a process also imports the code that draws it, and compiles the templates.
_FIT_AND_DRAW_TWICE = """
import json, pathlib, sys, time
from service.cli.local_fit import fit_files
from service.pages.report import report_page
options = [("method", "daily"), ("country", "US")]
fit, model, inputs = fit_files([pathlib.Path(sys.argv[1])], options)
milliseconds = []
for _ in range(2):
    start = time.process_time()
    page = report_page(fit, model, lambda: inputs)
    milliseconds.append(1000 * (time.process_time() - start))
print(json.dumps([*milliseconds, len(page.encode()) / 1000]))
"""
_FIGURES = (
    ("CPU time of a process's first report", "ms"),
    ("CPU time of a later one", "ms"),
    ("Size", "kB"),
)


def _measure(python: Path | str, shop: Path) -> list[float]:
    """Return the `_FIGURES` of the version that this Python has installed, from a new process."""
    command = [python, "-I", "-c", _FIT_AND_DRAW_TWICE, shop.absolute()]
    with tempfile.TemporaryDirectory() as folder:
        return json.loads(subprocess.check_output(command, cwd=folder))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    about = "a git revision or a checkout to install, or the path of a `peses` executable"
    parser.add_argument("--release", default=RELEASE, help=about)
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    if not (shop := real_report("shop")):
        raise SystemExit(NO_REAL_CAMPAIGN)
    describe_run()
    with another_version(args.release) as peses:
        pythons = sys.executable, peses.with_name("python")
        turns = [[_measure(python, shop) for python in pythons] for _ in range(args.rounds)]
    rows = []
    for index, (name, unit) in enumerate(_FIGURES):
        ours, theirs = (statistics.median(turn[side][index] for turn in turns) for side in (0, 1))
        rows.append([name, f"{ours / theirs:.2f} ({ours:,.0f} {unit}, {theirs:,.0f} {unit})"])
    print_table(f"The shop's report, over {args.release}", ["Figure", "Measured"], rows)


if __name__ == "__main__":
    main()
