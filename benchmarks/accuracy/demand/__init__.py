"""Studies of demand: the forecast, the occasions that it names, and incidents."""
