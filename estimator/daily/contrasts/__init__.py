"""Contrasts between groups of days, such as Mondays against the week, and their significance.

- `contrast` defines a contrast and the one test of whether it stands out.
- `rates` computes the contrasts of a rate, such as clicks per impression, from its fitted calendar.
- `demand` tests the weekday and month lifts of the total clicks, and groups months into seasons.
"""
