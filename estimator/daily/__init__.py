"""The daily model, which takes any campaign with clicks by day. Start at `fit`."""
