"""Reading what a request sends: its body, its query and its cursor."""
