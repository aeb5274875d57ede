"""Who is calling, and which fits are theirs."""
