"""Queries to a fitted model, and the responses to them as JSON models and as CSV.

The HTTP routes, the report and the command line all call these functions, so the three show the
same numbers. Nothing here refits a model or reads the database.

The docstrings of the response models, and of all fields, are published in the OpenAPI document.
"""
