"""The rates model: how many clicks the same impressions bring on different days.

It is a Poisson panel regression with keyword fixed effects, so each keyword is compared only with
itself on other days:

    E outcome[i, t] = level[i] × exposure[i, t]^η × exp(calendar(t) + day noise(t))
    calendar(t) = trend(t) + season(t) + weekday(t) + events(t) + steps(t)

    i, t        a keyword and a day
    outcome     the measure being modelled: clicks, conversions, value or cost
    exposure    impressions if the outcome is clicks, and clicks otherwise
    level       the keyword's fixed effect
    η           the elasticity of the outcome to the exposure, which the API calls `returns`
    event       a change that lasts 1 to 14 days
    step        a level shift that lasts to the end of the data
    day noise   an AR(1) process that all keywords share

The fit has these stages, which `measure` runs for one measure:

1. `rows` holds the data, and `returns` estimates η with the help of `fixed_effects`.
2. `panel` pools the keywords into one daily `series`.
3. `selection` fits the calendar to that series. It alternates between a Bayesian regression
   (`smoother`, `basis`, `noise`) and a stepwise `search` for events and steps.
4. `confirmation` drops the events and steps that the individual keywords do not support.
5. `validation` cross-validates and bootstraps the search over keywords.
6. `recurrence` predicts which events will return, and `outlook` holds the rate of the next year.

`segments` splits a window of more than five years, and `amounts` repeats the fit for conversions,
value and cost. `effects` derives elasticities and scenarios from the fit, and `marginal` predicts
the clicks of new keywords.

Array shapes use n for keywords, p for days in the window, r for rows and h for days ahead.
docs/daily-model.md reports the model's accuracy and where it fails.
"""
