"""Incidents: days that say nothing of rates or demand, since ads or tracking were out of order.

`pauses` and `tracking` each scan for runs of days. `routine` spares those that are a habit.
"""

from estimator.daily.incidents.incident import Incident, left_out_days
from estimator.daily.incidents.scan import incidents_in

__all__ = ["Incident", "incidents_in", "left_out_days"]
