"""The files that `peses fit` writes. What can be refused is refused before the fit."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ValidationError
from typer import BadParameter

from service.answers import adjustments, calendars, exclusions, forecasts, spreadsheets
from service.answers.adjustments import AdjustmentQuery
from service.answers.exclusions import ExclusionQuery
from service.answers.questions import ForecastQuery, OutlookQuery, Question
from service.errors import ConflictError, printable
from service.pages.report import report_page
from service.schemas import Fit
from worker.inputs import Inputs
from worker.models import Model

Q = TypeVar("Q", bound=Question)

_ADJUSTMENTS = ("google_adjustments", "microsoft_adjustments")
_EXCLUSIONS = ("google_exclusions", "microsoft_exclusions")
_PLANNING = ("forecast", "outlook", *_ADJUSTMENTS, *_EXCLUSIONS)
_GOES_WITH = {
    "by": ("forecast",),
    "level": ("forecast",),
    "measure": ("outlook",),
    "min_lift": _ADJUSTMENTS,
    "time_zone": _ADJUSTMENTS + _EXCLUSIONS,
    "channel": _ADJUSTMENTS + _EXCLUSIONS,
    "conversion_delay": _EXCLUSIONS,
}


@dataclass(frozen=True)
class Outputs:
    paths: Mapping[str, Path]
    """By the flag's name in Python."""
    forecast: ForecastQuery
    outlook: OutlookQuery
    adjustments: AdjustmentQuery
    exclusions: ExclusionQuery

    @classmethod
    def checked(cls, flags: Mapping[str, Any], data: Sequence[Path]) -> Self:
        paths = {name: Path(flags[name]) for name in ("report", *_PLANNING) if flags[name]}
        for name in paths:
            _check_path(name, paths, data)
            if name in _PLANNING and flags["method"] != "daily":
                raise BadParameter(f"{_flag(name)} needs --method daily.")
            if name in _ADJUSTMENTS and not flags["country"]:
                raise BadParameter(
                    f"{_flag(name)} needs --country, such as US: only holidays and shopping days "
                    "are known to come back."
                )
        for name, files in _GOES_WITH.items():
            if flags[name] and paths.keys().isdisjoint(files):
                wanted = " or ".join(map(_flag, files))
                raise BadParameter(f"{_flag(name)} goes with {wanted}. Add that.")
        return cls(
            paths,
            _query(ForecastQuery, flags, "forecast"),
            _query(OutlookQuery, flags, "outlook"),
            _query(AdjustmentQuery, flags, "google_adjustments"),
            _query(ExclusionQuery, flags, "google_exclusions"),
        )

    def write(self, fit: Fit, model: Model, inputs: Inputs) -> None:
        """The report first: it explains why a measure is missing, if the others then fail."""
        contents: dict[str, Callable[[], str]] = {
            "report": lambda: report_page(fit, model, lambda: inputs),
            "forecast": lambda: spreadsheets.forecast_csv(forecasts.forecast(model, self.forecast)),
            "outlook": lambda: spreadsheets.outlook_csv(calendars.outlook(model, self.outlook)),
            "google_adjustments": lambda: _json(adjustments.for_google(model, self.adjustments)),
            "microsoft_adjustments": lambda: adjustments.for_microsoft(model, self.adjustments),
            "google_exclusions": lambda: _json(exclusions.for_google(model, self.exclusions)),
            "microsoft_exclusions": lambda: exclusions.for_microsoft(model, self.exclusions),
        }
        for name, path in self.paths.items():
            try:
                content = contents[name]()
            except ConflictError as error:
                raise ConflictError(f"{_flag(name)} wrote nothing. {error}") from None
            path.write_bytes(content.encode())
        for name in self.paths:  # only now, since printing can fail
            if remark := self._remark(name, model):
                print(f"{_flag(name)}: {remark}", file=sys.stderr)

    def _remark(self, name: str, model: Model) -> str:
        if name == "outlook" and calendars.measure_of(model, self.outlook.measure).too_little_data:
            return "too little data to tell, so do not act on it."
        if name in _EXCLUSIONS and not exclusions.records(model, self.exclusions):
            return "the file holds no exclusion."
        if name not in _ADJUSTMENTS:
            return ""
        if not (written := adjustments.records(model, self.adjustments)):
            return "the file holds no adjustment."
        return adjustments.about_the_past(written, date.today())


def _check_path(name: str, paths: Mapping[str, Path], data: Sequence[Path]) -> None:
    path = paths[name]
    if path.is_file() and any(_is_read_from(file, path) for file in data):
        raise BadParameter(f"{_flag(name)} would overwrite the data. Name another file.")
    if path.is_dir():
        raise BadParameter(f"{_flag(name)} names a folder. Name a file.")
    if not path.parent.is_dir():
        raise BadParameter(f"{_flag(name)} names a file in a folder that does not exist.")
    for other in paths.keys() - {name}:
        if os.path.realpath(path) == os.path.realpath(paths[other]):
            raise BadParameter(f"{_flag(name)} and {_flag(other)} name the same file.")


def _is_read_from(file: Path, path: Path) -> bool:
    if str(file) == "-":
        return os.path.samestat(os.fstat(sys.stdin.fileno()), path.stat())
    return file.exists() and file.samefile(path)


def _json(body: BaseModel) -> str:
    return body.model_dump_json(indent=2) + "\n"


def _query(kind: type[Q], flags: Mapping[str, Any], file: str) -> Q:
    own = (name for name in kind.model_fields if file in _GOES_WITH.get(name, ()))
    given = {name: flags[name] for name in own if flags[name]}
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        raise BadParameter(
            printable(f"{_flag(str(first['loc'][0]))}: {first['msg']}.", 300)
        ) from None


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
