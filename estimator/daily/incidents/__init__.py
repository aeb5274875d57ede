"""Incidents: runs of days on which the ads were paused or conversion tracking was broken.

Such days say nothing about rates or demand, so the fit leaves them out. Start at `scan`. `pauses`
and `tracking` each search for runs of days, and `habits` drops those that recur on a schedule.
`conversion_delay` finds the last days whose conversions are still arriving. `suspect_events` keeps
incidents that stayed in a fit out of the seasonality adjustments. `within_events` finds the faults
within the advertiser's own events, where no incident is reported.
"""

from estimator.daily.incidents.conversion_delay import incomplete_days
from estimator.daily.incidents.incident import Incident, left_out_days
from estimator.daily.incidents.scan import incidents_in

__all__ = ["Incident", "incidents_in", "incomplete_days", "left_out_days"]
