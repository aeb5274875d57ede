"""A whole upload: every keyword on every day. It is stored, and every fit is a part of it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import BaseModel

from estimator.campaign import Campaign
from service.errors import InvalidUploadError
from service.uploads.campaign import warnings
from service.uploads.campaign.join import join
from service.uploads.campaign.matching import match_keywords
from service.uploads.campaign.measures import Measures
from service.uploads.campaign.overlaps import Overlap
from service.uploads.campaign.summary import FileRead, Skipped
from service.uploads.campaign.timeline import Timeline, settle_timeline
from service.uploads.columns.keywords import UNITS, Keyword, Unit
from service.uploads.columns.parsed import ParsedFile
from service.uploads.formats.limits import Budget
from service.uploads.tables.reader import Reading
from worker.results import FitWarning


class Record(BaseModel):
    """How an upload was read. It is stored as JSON: add, but never rename."""

    unit: Unit
    roles: list[str]
    """The fields of `Keyword` that every file has."""
    campaign_names: list[tuple[str, str]]
    """Ids with each name that they have had."""
    covariate_columns: list[str]
    """Covariates that only an option brings into a fit."""
    files: list[FileRead]
    skipped: Skipped
    lists_every_day: bool
    timeline: Timeline
    overlaps: list[Overlap]
    warnings: list[FitWarning]
    measure_warnings: list[FitWarning]
    """They concern only `method=daily`."""


class _Names(BaseModel):
    version: Literal[1] = 1
    keywords: dict[str, list[str]]  # by field of `Keyword`, but for those that none has
    covariates: list[dict[str, str]]  # empty if no keyword has any
    record: Record


@dataclass(frozen=True, eq=False)
class Received:
    """Keywords are in the order in which they first appear."""

    campaign: Campaign
    keywords: list[Keyword]
    covariates: list[dict[str, str]]  # one for each keyword
    record: Record

    def pack_names(self) -> bytes:
        """All but the campaign."""
        columns = zip(Keyword._fields, zip(*self.keywords, strict=True), strict=True)
        names = _Names.model_construct(
            keywords={field: list(texts) for field, texts in columns if any(texts)},
            covariates=self.covariates if any(self.covariates) else [],
            record=self.record,
        )
        return names.model_dump_json().encode()

    @classmethod
    def unpack(cls, campaign: Campaign, packed_names: bytes) -> Self:
        names, blank = _Names.model_validate_json(packed_names), [""] * campaign.size
        columns = (names.keywords.get(field, blank) for field in Keyword._fields)
        keywords = list(map(Keyword._make, zip(*columns, strict=True)))
        return cls(campaign, keywords, names.covariates or [{}] * campaign.size, names.record)


def receive(reading: Reading, budget: Budget) -> Received:
    files, passed_over = _of_the_finest_unit(reading.reports)
    timeline = settle_timeline(files, budget.limits.max_days)
    filled = [file for file in files if file.keywords]
    matched = match_keywords(filled)
    budget.check("keywords", len(matched.keywords))
    measures = Measures(filled)
    campaign, overlaps = join(filled, matched, timeline.span)
    campaign = measures.netted(campaign)
    record = Record(
        unit=files[0].unit,
        roles=matched.roles,
        campaign_names=matched.campaign_names,
        covariate_columns=sorted({name for f in filled if f.header for name in f.covariates[0]}),
        files=[
            FileRead(name=f.source.name, rows_read=f.rows_read, columns=f.columns) for f in files
        ],
        skipped=Skipped(**sum((file.skipped for file in files), Counter[str]())),
        lists_every_day=all(file.lists_every_day for file in files),
        timeline=timeline,
        overlaps=overlaps,
        warnings=[*warnings.about_files(files, reading.passed_over + passed_over)],
        measure_warnings=measures.warnings,
    )
    return Received(campaign, matched.keywords, matched.covariates, record)


def _of_the_finest_unit(files: Sequence[ParsedFile]) -> tuple[list[ParsedFile], list[str]]:
    """Also returns the names of the other sheets, which sum those up."""
    finest = min(files, key=lambda file: UNITS.index(file.unit))
    for file in files:
        if file.unit == finest.unit and file.refusal:
            raise file.refusal
        if file.unit != finest.unit and file.source.inside != "workbook":
            raise InvalidUploadError(
                f"{finest.source.name} has a row for each {finest.unit.replace('_', ' ')}, but "
                f"{file.source.name} for each {file.unit.replace('_', ' ')}. Send reports of one "
                "kind."
            )
    others = [file.source.name for file in files if file.unit != finest.unit]
    return [file for file in files if file.unit == finest.unit], others
