"""Tables in JSON and JSON Lines.

rows.py            finds the rows in a document, however they are wrapped
sibling_lists.py   chooses the report among several lists of one object
shapes.py          reads the tables that are not a list of objects
batches.py         flattens rows into columns
actions.py         turns Meta's lists of actions into columns
paging.py          recognises pagination, and notices a missing page
table.py           joins the pages of a response into one table of strings
series.py          reads this API's own request body, which is not a table
series_models.py   validates that body
"""
