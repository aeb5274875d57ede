"""The files that `peses fit` writes: the report, and the exports that have a flag.

A fit can take long, so everything that can be checked without it is checked before it starts.
Flags go by their Python names here, such as `google_adjustments`.
"""

import os
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError
from typer import BadParameter

from estimator import InvalidInputError
from service.answers.budgets import model_for_budgets, warnings_about_budget
from service.answers.campaign_scopes import Platform, ScopeQuery
from service.answers.questions import ForecastQuery, Question
from service.errors import ConflictError, InvalidRequestError, printable
from service.pages.daily.exports import EXPORTS, Export
from service.pages.report import report_page
from service.schemas import Fit
from worker.inputs import Inputs
from worker.models import Model
from worker.results import FitWarning

_FLAGGED_EXPORTS = {name: export for name, export in EXPORTS.items() if export.has_flag}
_MAX_ERROR_LENGTH = 300  # A validation error may quote the user's value, however long it is.
# With `--budget`, these also apply to the terminal and the report, and so need no `--forecast`.
_BUDGET_OPTIONS = ("budget", "month", "level")


@dataclass(frozen=True)
class Outputs:
    paths: Mapping[str, Path]
    """The files to write, by flag."""
    queries: Mapping[str, Question]
    """The query of each export, by flag."""

    @classmethod
    def checked(cls, flags: Mapping[str, Any], data: Sequence[Path]) -> Self:
        """Read the outputs from the command's flags, or raise `BadParameter`.

        `data` are the input files, which no output may overwrite.
        """
        paths = {name: Path(flags[name]) for name in ("report", *_FLAGGED_EXPORTS) if flags[name]}
        for name in paths:
            _check_path(name, paths, data)
            if name in _FLAGGED_EXPORTS:
                _check_model_options(name, flags)
        if flags["budget"]:
            _check_budget_is_shown(flags)
        _check_options_have_files(flags)
        queries = {name: _query(export, flags) for name, export in _FLAGGED_EXPORTS.items()}
        _check_scopes({name: query for name, query in queries.items() if name in paths})
        return cls(paths, queries)

    def write(self, fit: Fit, model: Model, inputs: Inputs) -> None:
        """Write the files, and print any caveats about them to standard error.

        The report comes first: if an export fails for lack of a measure, the report explains why.
        """
        for name, path in self.paths.items():
            path.write_bytes(self._content(name, fit, model, inputs).encode())
        # Printing fails if the reader has closed the pipe, so it waits until all files are written.
        for name, export in _FLAGGED_EXPORTS.items():
            if name in self.paths and (caveat := export.caveat(model, self.queries[name])):
                print(f"{_flag(name)}: {caveat}", file=sys.stderr)
        if problem := self._budget_problem(model, fit.warnings):
            raise InvalidRequestError(f"--budget was not forecast. {problem}")

    def answerable_budget(self, model: Model) -> ForecastQuery | None:
        """Return the query with `--budget`, or None if there is none that the model can answer."""
        return None if self._budget_problem(model) else self._budget_query

    @property
    def _budget_query(self) -> ForecastQuery | None:
        query = self.queries["forecast"]
        return query if isinstance(query, ForecastQuery) and query.budget is not None else None

    def _budget_problem(self, model: Model, fit_warnings: Sequence[FitWarning] = ()) -> str | None:
        """Return why `--budget` cannot be forecast, which only the fitted model can tell."""
        try:
            if query := self._budget_query:
                warnings_about_budget(model_for_budgets(model, fit_warnings), query)
        except (ConflictError, InvalidInputError) as error:
            return str(error)
        return None

    def _content(self, name: str, fit: Fit, model: Model, inputs: Inputs) -> str:
        try:
            if name == "report":
                return report_page(fit, model, lambda: inputs, None, self.answerable_budget(model))
            return EXPORTS[name].content(model, self.queries[name])
        except ConflictError as error:
            raise ConflictError(f"{_flag(name)} wrote nothing. {error}") from None
        except InvalidInputError as error:
            raise InvalidRequestError(f"{_flag(name)} wrote nothing. {error}") from None


def _check_path(name: str, paths: Mapping[str, Path], data: Sequence[Path]) -> None:
    """Refuse a path that cannot be written, or that is also an input or another output."""
    path = paths[name]
    if path.is_file() and any(_is_same_file(input_file, path) for input_file in data):
        raise BadParameter(f"{_flag(name)} would overwrite the data. Name another file.")
    if path.is_dir():
        raise BadParameter(f"{_flag(name)} names a folder. Name a file.")
    if not path.parent.is_dir():
        raise BadParameter(f"{_flag(name)} names a file in a folder that does not exist.")
    for other in paths.keys() - {name}:
        if os.path.realpath(path) == os.path.realpath(paths[other]):
            raise BadParameter(f"{_flag(name)} and {_flag(other)} name the same file.")


def _is_same_file(input_file: Path, output: Path) -> bool:
    """Return whether both are one file, also through a link or redirected standard input."""
    if str(input_file) == "-":
        return os.path.samestat(os.fstat(sys.stdin.fileno()), output.stat())
    return input_file.exists() and input_file.samefile(output)


def _check_model_options(name: str, flags: Mapping[str, Any]) -> None:
    """Refuse an export that a fit with these options could not produce."""
    if flags["method"] != "daily":
        raise BadParameter(f"{_flag(name)} needs --method daily.")
    if EXPORTS[name].needs_country and not flags["country"] and not flags["events"]:
        raise BadParameter(
            f"{_flag(name)} needs --country, such as US, or --events: only holidays, shopping days "
            "and your own events are known to come back."
        )


def _check_budget_is_shown(flags: Mapping[str, Any]) -> None:
    """Refuse a budget that would not be forecast, or whose forecast would appear nowhere."""
    if flags["method"] != "daily":
        raise BadParameter("--budget needs --method daily.")
    if flags["as_json"] and not (flags["forecast"] or flags["report"]):
        raise BadParameter("--json prints no forecast, so --budget needs --forecast or --report.")


def _check_options_have_files(flags: Mapping[str, Any]) -> None:
    """Refuse an option, such as `--by`, if none of the exports that use it was asked for."""
    exports_by_option: dict[str, list[str]] = {}
    for name, export in _FLAGGED_EXPORTS.items():
        for option in export.options:
            exports_by_option.setdefault(option, []).append(name)
    for option, names in exports_by_option.items():
        if flags["budget"] and option in _BUDGET_OPTIONS:
            continue
        if flags[option] and not any(flags[name] for name in names):
            wanted = " or ".join(map(_flag, names))
            raise BadParameter(f"{_flag(option)} goes with {wanted}. Add that.")


def _check_scopes(queries: Mapping[str, Question]) -> None:
    """Refuse a choice of campaigns that the platform of a requested file cannot express."""
    by_platform: dict[Platform, ScopeQuery] = {
        "google" if name.startswith("google") else "microsoft": query
        for name, query in queries.items()
        if isinstance(query, ScopeQuery)
    }
    for platform, query in by_platform.items():
        if query.campaign_ids and len(by_platform) > 1:
            raise BadParameter(
                "--campaign-ids are one platform's ids. Ask for Google's or Microsoft's files."
            )
        try:
            query.scopes(platform)
        except InvalidRequestError as error:
            message = re.sub("campaign_ids|customer_id", lambda name: _flag(name[0]), str(error))
            raise BadParameter(message) from None


def _query(export: Export[Question], flags: Mapping[str, Any]) -> Question:
    """Build an export's query from the flags, with the same validation as over HTTP."""
    # `--time-zone` is accepted with any file for the platforms, but not every query has it.
    fields = [option for option in export.options if option in export.query_type.model_fields]
    given = {field: flags[field] for field in fields if flags[field]}
    try:
        return export.query_type.model_validate(given)
    except ValidationError as error:
        first_error = error.errors()[0]
        option = str(first_error["loc"][0])
        message = f"{_flag(option)}: {first_error['msg'].removeprefix('Value error, ')}."
        raise BadParameter(printable(message, _MAX_ERROR_LENGTH)) from None


def _flag(name: str) -> str:
    """Return a flag as the user types it: `min_lift` gives `--min-lift`."""
    return f"--{name.replace('_', '-')}"
