"""Finding the table in each file, however it is laid out, and having its columns read."""
