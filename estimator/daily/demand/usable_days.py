"""Chooses the days that the demand model is fitted to, for each measure.

The days of an incident (a pause, broken conversion tracking or a period that the user ignored) are
left out. The exception is a pause that is still going on and has lasted so long that it is taken as
the account's new level. Its days stay in the fit, which gets a level shift at its start.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from estimator.campaign import Total
from estimator.daily.demand.schedule import Schedule
from estimator.daily.incidents import Incident, left_out_days
from estimator.daily.last_day import calendar_share, comparable_days, unfinished_share
from estimator.daily.occasions import Occasion
from estimator.daily.spans import weekday_numbers
from estimator.periods import Period, Window
from estimator.types import Floats, Mask

_SMALLEST_SHARE = 0.001  # of the expected clicks. It replaces a share of 0, which has no logarithm


@dataclass(frozen=True, eq=False)
class UsableDays:
    """Which of the window's p days show the account's real demand."""

    schedule: Schedule
    complete: Mask  # (p,) the day is finished, and in no pause or ignored period
    ads_ran: Mask  # (p,) it is complete, and the ads ran as intended
    tracked: Mask  # (p,) the ads ran, and the conversions were tracked and have all arrived
    last_day_unfinished: bool
    level_shifts: Mapping[int, float]
    """The first day of each new level, and its drop: -log(observed / expected clicks)."""

    @classmethod
    def of(
        cls,
        window: Window,
        totals: Mapping[Total, Floats],
        occasions: Sequence[Occasion],
        incidents: Sequence[Incident],
        incomplete_days: int,
        events: Sequence[Period] = (),
    ) -> Self:
        """Classify each day of the window, given each measure's daily `totals`.

        `incomplete_days` is the number of last days whose conversions are still arriving. `events`
        are the advertiser's own, such as sales, after which a drop is not an unfinished day.
        """
        faults = [incident for incident in incidents if not incident.is_new_level]
        lasting_pauses = [incident for incident in incidents if incident.is_new_level]
        impressions = totals["impressions"]
        # A new level says nothing about the schedule, and its days without impressions are true 0s.
        schedule = Schedule.of(
            window, impressions, left_out_days(incidents, window, "clicks"), occasions
        )
        on_schedule = schedule.weekdays[weekday_numbers(window)]
        at_new_level = window.mask_of(pause.period for pause in lasting_pauses) & on_schedule
        complete = ~left_out_days(faults, window, "clicks")
        ads_ran = (schedule.ran | at_new_level) & complete

        # A report that was downloaded during its last day has only part of that day's traffic.
        normal_share = calendar_share(window, impressions, ads_ran, occasions)
        comparable = comparable_days(ads_ran, window.mask_of(events))
        last_day_share = unfinished_share(impressions, totals["clicks"], comparable, normal_share)
        if last_day_share is not None:
            complete[-1] = ads_ran[-1] = False
        tracked = ads_ran & ~left_out_days(faults, window, "conversions")
        tracked[window.days - incomplete_days :] = False
        level_shifts = {
            window.index_of(pause.start_date): -math.log(max(pause.share or 0, _SMALLEST_SHARE))
            for pause in lasting_pauses
        }
        return cls(schedule, complete, ads_ran, tracked, last_day_share is not None, level_shifts)

    def counted(self, measure: Total) -> Mask:
        """Return the (p,) mask of the days that the model of this measure is fitted to."""
        return self.tracked if measure in ("conversions", "value") else self.ads_ran
