"""The section about rates: the top findings, followed by the details of each rate."""

from collections.abc import Iterator
from functools import cached_property

from estimator.daily.contrasts.contrast import Contrast
from service.answers import effects
from service.answers.effects import Elasticity
from service.pages import wording
from service.pages.daily.outlook import RateOutlook
from service.pages.daily.ranking import top_findings
from service.pages.daily.rate_findings import RateReport
from service.pages.daily.sections.section import Block, Heading, Line, Paragraph, Section, Table
from service.pages.findings import Finding


class RatesSection(Section):
    title = "When did my ads perform better or worse?"
    anchor = "rates"
    template = "daily/rates.html"
    causality_caveat = "These are observations, not the outcome of an experiment."
    elasticity_caveat = (
        "There is too little data to tell what more impressions bring, so do not act on the "
        "elasticities."
    )
    monthly_legend = (
        "The difference is the month's clicks per impression compared with the whole period. An "
        "elasticity of 0.1 means that 10% more impressions in that month went with about 1% more "
        "clicks in the whole period."
    )

    @cached_property
    def findings(self) -> list[Finding]:
        return top_findings(self.summary.rates, self.summary.totals)

    @property
    def why_no_findings(self) -> str:
        """The sentence to show if `findings` is empty."""
        if self._clicks.has_too_little_data:
            return "There is too little data to tell."
        return "Nothing stands out clearly."

    @property
    def monthly_elasticities(self) -> list[tuple[Contrast, Elasticity]]:
        """Each month's lift in clicks per impression, with the month's elasticity."""
        return list(zip(self._clicks.months, effects.elasticities(self.model), strict=True))

    def text(self, full: bool) -> Iterator[Block]:
        yield Heading(self.title)
        for finding in self.findings:
            yield Paragraph(f"{finding.sentence}. {finding.amount}")
        yield Paragraph(self.causality_caveat if self.findings else self.why_no_findings)

    def appendix(self) -> Iterator[Block]:
        for report in self.summary.rates:
            yield from self._rate_text(report)
        if self.summary.outlook:
            yield from _outlook_text(self.summary.outlook)

    @property
    def _clicks(self) -> RateReport:
        return self.summary.rates[0]

    def _rate_text(self, report: RateReport) -> Iterator[Block]:
        if report.why_no_findings:
            yield Line(f"{report.terms.title}: {report.why_no_findings}.")
            return
        yield Heading(report.terms.title)
        for finding in report.findings:
            # A finding with a plain tone claims no change, so it needs no mark of doubt.
            needs_mark = finding.is_doubtful and finding.tone != "plain"
            yield Paragraph(f"{finding.sentence}.{' This is doubtful.' if needs_mark else ''}")
            yield Paragraph(finding.certainty, "note", depth=2)
        yield Paragraph(f"{report.validation_question} {report.validation_answer}")
        if report.measure == "clicks":
            yield self._elasticity_table()
            yield Paragraph(self.monthly_legend, "note")
            if report.returns.is_doubtful:
                yield Paragraph(self.elasticity_caveat)

    def _elasticity_table(self) -> Table:
        rows = [
            (
                month.period,
                wording.percent(contrast.lift.lift),
                wording.interval(contrast.lift.lower, contrast.lift.upper),
                wording.four_decimals(month.elasticity),
                " to ".join(map(wording.four_decimals, (month.lower, month.upper))),
            )
            for contrast, month in self.monthly_elasticities
            if contrast.has_data
        ]
        return Table(("Month", "Difference", "95% range", "Elasticity", "95% range"), rows)


def _outlook_text(outlook: RateOutlook) -> Iterator[Block]:
    yield Heading(f"{outlook.title}, {outlook.window}")
    for event, terms, seen in outlook.events:
        when = wording.named_days(event.name, event.start_date, event.end_date)
        interval = wording.interval(event.lower, event.upper)
        yield Paragraph(f"{when}: {terms.title.lower()} {wording.percent(event.lift)}.")
        yield Paragraph(f"Seen {seen}. The 95% range is {interval}.", "note", depth=2)

    adjustments = outlook.adjustments_note
    if outlook.has_adjustments:
        flags = "Write them to a file with --google-adjustments or --microsoft-adjustments."
        adjustments = f"{adjustments} {flags} {outlook.googles_advice}"
    for note in (outlook.why_no_events, outlook.outdated_warning, adjustments):
        if note:
            yield Paragraph(note)
