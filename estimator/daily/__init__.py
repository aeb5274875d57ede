"""The daily model, which compares each keyword with itself. Start at `fit`.

E clicks[i, t] = level[i] × impressions[i, t]^η × exp(calendar(t) + day noise)
calendar(t) = season(t) + weekday(t) + events(t) + steps(t)
"""
