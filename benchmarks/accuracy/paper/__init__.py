"""The paper's simulation study, and the refined search beside its methods."""
