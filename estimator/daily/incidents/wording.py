"""The words in which warnings, reports, charts and exports describe an incident.

The data cannot prove an incident's cause, so each description says what the days look like and
what was observed.
"""

from typing import NamedTuple

from estimator.daily.incidents.incident import Incident, Kind

# A smaller share of the expected count would be printed as "0%".
_MIN_PRINTABLE_SHARE = 0.005


class _Words(NamedTuple):
    label: str  # on a chart
    cause: str  # completes "looks like …"
    state: str  # a clause about an incident that is still going on
    measure: str  # what `Incident.share` counts
    advice: str


_DETECTED: dict[Kind, _Words] = {
    "paused": _Words(
        label="Pause",
        cause="a pause",
        state="the ads look paused",
        measure="clicks",
        advice="Check budgets, billing and approvals",
    ),
    "conversions_missing": _Words(
        label="Tracking",
        cause="broken tracking",
        state="tracking looks broken",
        measure="conversions",
        advice="Check the conversion tag",
    ),
    "conversions_inflated": _Words(
        label="Tracking",
        cause="overcounting",
        state="tracking looks broken",
        measure="conversions",
        advice="Check what counts as a conversion",
    ),
}


def chart_label(incident: Incident) -> str:
    return "Left out" if incident.kind == "ignored" else _DETECTED[incident.kind].label


def description(incident: Incident) -> str:
    """Return the phrase that follows the dates: "looks like a pause (3% of usual clicks)"."""
    share = incident.share
    if share is None:
        return "left out, as you asked"
    if incident.kind == "conversions_inflated":
        observed = f"{share:,.0f} times the usual"
    elif share >= _MIN_PRINTABLE_SHARE:
        observed = f"{share:.0%} of usual"
    else:
        observed = "next to no" if share else "no"
    words = _DETECTED[incident.kind]
    return f"looks like {words.cause} ({observed} {words.measure})"


def ongoing_warning(incident: Incident) -> str:
    """Return the warning, with advice, about a detected incident that reaches the last day."""
    share = incident.share
    assert share is not None
    words = _DETECTED[incident.kind]
    observed = f"{share:.0%} of" if share < 1 else f"{share:,.0f} times"
    return (
        f"Since {incident.start_date}, and up to the last day, {words.state}: the {words.measure} "
        f"are {observed} those expected. {words.advice}. If it is as you meant it, fit again with "
        "find_incidents=false."
    )


def exclusion_description(incident: Incident) -> str:
    """Return the description that an ad platform shows for the incident's data exclusion."""
    seen = "" if incident.share is None else f": {incident.share:.0%} of those expected were seen"
    ongoing = " It had not ended by then, so later days may need excluding too."
    return (
        f"Conversion tracking looks broken from {incident.start_date} to {incident.end_date}{seen}."
        f"{ongoing if incident.ongoing else ''} From peses."
    )
