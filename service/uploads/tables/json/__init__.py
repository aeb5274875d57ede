"""JSON and JSON Lines: `rows` finds the rows, and `table` makes text of them."""
