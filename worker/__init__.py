"""Jobs: their tables, every change of state, and the two ways to run one.

The row is the truth, and a message only carries its id. Start reading at `worker.store.jobs`.
"""
