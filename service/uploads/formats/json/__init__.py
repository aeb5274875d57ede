"""JSON and JSON Lines: `text` parses, `rows` finds the rows, and `document` makes the table."""
