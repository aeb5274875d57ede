"""The sections of the daily report. Each answers one question of a campaign manager.

The page and the terminal both show `SECTIONS`, in that order. To add a section, subclass `Section`,
write its template, and list the class here.
"""

from service.pages.daily.sections.demand import DemandSection
from service.pages.daily.sections.forecast import ForecastSection
from service.pages.daily.sections.incidents import IncidentsSection
from service.pages.daily.sections.rates import RatesSection
from service.pages.daily.sections.section import Section
from service.pages.daily.summary import Summary
from service.schemas import Fit

SECTIONS: tuple[type[Section], ...] = (
    DemandSection,
    ForecastSection,
    IncidentsSection,
    RatesSection,
)


def build_sections(fit: Fit, summary: Summary) -> list[Section]:
    return [section_type(fit, summary) for section_type in SECTIONS]
