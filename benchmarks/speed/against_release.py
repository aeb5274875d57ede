"""PES-ES on Celery beside another version of peses: its time and memory. It needs Linux."""

import argparse
import statistics
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from benchmarks.speed.large_uploads import campaign_of, upload_and_wait
from benchmarks.support.montecarlo import print_table
from benchmarks.support.services import (
    FIRST_RELEASE,
    another_version,
    describe_run,
    peak_gib,
    running,
)
from benchmarks.support.timing import seconds
from tests.support.processes import Process


def _peak(leader: Process) -> float:
    return max(peak_gib(process.pid) for process in (leader, *leader.children()))


def _ratio(figures: Sequence[float], unit: str) -> str:
    ours, theirs = figures
    return f"{ours / theirs:.2f} ({ours:.2f} {unit}, {theirs:.2f} {unit})"


def _rows(release: Path, sizes: Sequence[int], rounds: int) -> Iterator[list[str]]:
    """From small to large, since a process's peak never falls."""
    with running("celery") as ours, running("celery", executable=release) as theirs:
        services, small = (ours, theirs), campaign_of(903)
        for service in services:
            upload_and_wait(service, small)  # what a first fit loads is no part of the time
        for keywords in sorted(sizes):
            fit = partial(upload_and_wait, content=campaign_of(keywords))
            turns = [[seconds(partial(fit, each)) for each in services] for _ in range(rounds)]
            yield [
                f"{keywords:,}",
                _ratio([statistics.median(each) for each in zip(*turns, strict=True)], "s"),
                _ratio([_peak(service.worker) for service in services], "GiB"),
                _ratio([_peak(service.api) for service in services], "GiB"),
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    about = "a git revision or a checkout to install, or the path of a `peses` executable"
    parser.add_argument("--release", default=FIRST_RELEASE, help=about)
    parser.add_argument("--keywords", type=int, nargs="+", default=[18_060, 50_000])
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    describe_run()
    with another_version(args.release) as release:
        rows = list(_rows(release, args.keywords, args.rounds))
    columns = ["Keywords", "Upload to result", "The worker's peak", "The API's peak"]
    print_table(f"PES-ES, over {args.release}", columns, rows)


if __name__ == "__main__":
    main()
