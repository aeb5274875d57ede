"""The report for the paper's methods, which compare keywords with each other."""
