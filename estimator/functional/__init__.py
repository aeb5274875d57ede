"""The paper's model and its relatives, which compare keywords with each other. Start at `pes`."""
