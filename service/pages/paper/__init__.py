"""The report of the paper's methods, which compare keywords with each other."""
