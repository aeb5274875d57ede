"""JSON and JSON Lines: `text` parses, `rows` finds the rows, and `table` makes text of them."""
