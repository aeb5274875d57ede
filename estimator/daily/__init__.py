"""The daily model: incidents, rates and demand for any campaign with clicks by day.

Start at `fit`.
"""
