"""Rates: clicks from the same impressions, with each keyword compared with itself.

    E clicks[i, t] = level[i] × impressions[i, t]^η × exp(calendar(t) + day noise)
    calendar(t) = season(t) + weekday(t) + events(t) + steps(t)

1. `returns`: η, with `fixed_effects` for keywords and days.
2. `panel`: the keywords' rows pooled into one `series`.
3. `smoother`, `search`, `selection`: that series as season, weekdays, events and steps.
4. `confirmation`: the events and steps that the keywords bear out.
5. `measure`, `validation`: the limits, and whether the calendar holds on other keywords.
6. `outlook`: what of it will come back.
"""
