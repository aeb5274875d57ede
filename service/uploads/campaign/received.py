"""Builds the whole of an upload from its parsed files, and serialises it.

The result holds every keyword and every day, whichever of them the options select. It is stored
with the fit, so that a refit can select another part without the files.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import BaseModel

from estimator.campaign import Campaign
from service.errors import InvalidUploadError
from service.uploads.campaign import warnings
from service.uploads.campaign.join import join_files
from service.uploads.campaign.matching import match_keywords
from service.uploads.campaign.measures import AmountResolver
from service.uploads.campaign.optional_keywords import use_optional_keyword
from service.uploads.campaign.overlaps import Conflict
from service.uploads.campaign.summary import FileRead, Skipped
from service.uploads.campaign.timeline import Timeline, build_timeline
from service.uploads.columns.keywords import UNITS, Keyword, Unit
from service.uploads.columns.parsed import ParsedFile
from service.uploads.formats.limits import Budget
from service.uploads.tables.reader import ParsedUpload
from worker.results import FitWarning


class UploadMetadata(BaseModel):
    """How an upload was read. It is stored as JSON, so fields may be added but never renamed."""

    unit: Unit
    """What stands for a keyword in the files, such as a search term or an ad group."""
    roles: list[str]
    """The fields of `Keyword` for which every file has a column."""
    campaign_names: list[tuple[str, str]]
    """Pairs of a campaign's id and its name. A renamed campaign has a pair for each name."""
    covariate_columns: list[str]
    """The covariates that were read from tables. A fit uses them only if its options name them."""
    files: list[FileRead]
    skipped: Skipped
    lists_every_day: bool
    """Whether every file lists all days for each keyword, rather than a row per keyword-day."""
    timeline: Timeline
    overlaps: list[Conflict]
    """The days on which two files give different figures for the same keyword."""
    warnings: list[FitWarning]
    measure_warnings: list[FitWarning]
    """Warnings about conversions, value and cost, which only `method=daily` uses."""


class _NamesBlob(BaseModel):
    """The stored format of the `names` blob, which is `UploadedData` without the campaign."""

    version: Literal[1] = 1
    keywords: dict[str, list[str]]
    """One list for each field of `Keyword`. A field that is empty in all keywords is omitted."""
    covariates: list[dict[str, str]]
    """One entry for each keyword, or none at all if no keyword has a covariate."""
    record: UploadMetadata


@dataclass(frozen=True, eq=False)
class UploadedData:
    """All the data of an upload. Keywords are in the order in which they first appear."""

    campaign: Campaign
    keywords: list[Keyword]
    covariates: list[dict[str, str]]
    """For each keyword, the text of each covariate by its name."""
    metadata: UploadMetadata

    def pack_names(self) -> bytes:
        """Serialise everything except the campaign's arrays, which are stored separately."""
        texts_by_field = zip(Keyword._fields, zip(*self.keywords, strict=True), strict=True)
        blob = _NamesBlob.model_construct(
            keywords={field: list(texts) for field, texts in texts_by_field if any(texts)},
            covariates=self.covariates if any(self.covariates) else [],
            record=self.metadata,
        )
        return blob.model_dump_json().encode()

    @classmethod
    def unpack(cls, campaign: Campaign, packed_names: bytes) -> Self:
        """Restore an upload from its campaign and the result of `pack_names`."""
        blob = _NamesBlob.model_validate_json(packed_names)
        empty_column = [""] * campaign.size
        columns = (blob.keywords.get(field, empty_column) for field in Keyword._fields)
        keywords = list(map(Keyword._make, zip(*columns, strict=True)))
        covariates = blob.covariates or [{}] * campaign.size
        return cls(campaign, keywords, covariates, blob.record)


def receive(reading: ParsedUpload, budget: Budget) -> UploadedData:
    """Join the parsed files into one campaign.

    The steps depend on their order, because they fill in attributes of the files: the timeline sets
    `ordinals`, the matching sets `positions`, and the resolver sets `amounts`. Joining needs all
    three, and then releases the rows of the files.
    """
    files, ignored_sheets = _keep_finest_unit(reading.reports)
    use_optional_keyword(files, budget)
    timeline = build_timeline(files, budget.limits.max_days)
    nonempty_files = [file for file in files if file.keywords]
    matched = match_keywords(nonempty_files)
    budget.check("keywords", len(matched.keywords))
    resolver = AmountResolver(nonempty_files)
    resolver.choose_columns()
    campaign, conflicts = join_files(nonempty_files, matched, timeline.span)
    campaign = resolver.net_negative_amounts(campaign)

    tables = [file for file in nonempty_files if file.header]
    skipped_rows = sum((file.skipped for file in files), Counter[str]())
    metadata = UploadMetadata(
        unit=files[0].unit,
        roles=matched.roles,
        campaign_names=matched.campaign_names,
        covariate_columns=sorted({name for table in tables for name in table.covariates[0]}),
        files=[
            FileRead(name=file.source.name, rows_read=file.rows_read, columns=file.columns)
            for file in files
        ],
        skipped=Skipped(**skipped_rows),
        lists_every_day=all(file.lists_every_day for file in files),
        timeline=timeline,
        overlaps=conflicts,
        warnings=list(warnings.about_files(files, reading.skipped + ignored_sheets)),
        measure_warnings=resolver.warnings,
    )
    return UploadedData(campaign, matched.keywords, matched.covariates, metadata)


def _keep_finest_unit(files: Sequence[ParsedFile]) -> tuple[list[ParsedFile], list[str]]:
    """Return the files with the finest unit, and the names of the other files.

    A workbook may have a sheet of campaigns beside its sheet of keywords. The coarser sheet only
    sums up the finer one, so it is ignored. Outside a workbook, a coarser file is an error.
    """
    finest = min(files, key=lambda file: UNITS.index(file.unit))
    for file in files:
        if file.unit == finest.unit and file.deferred_error:
            raise file.deferred_error
        if file.unit != finest.unit and file.source.container != "workbook":
            raise InvalidUploadError(
                f"{finest.source.name} has a row for each {finest.unit.replace('_', ' ')}, but "
                f"{file.source.name} has one for each {file.unit.replace('_', ' ')}, so they "
                "cannot be combined. Send reports of one kind."
            )
    kept = [file for file in files if file.unit == finest.unit]
    ignored_names = [file.source.name for file in files if file.unit != finest.unit]
    return kept, ignored_names
