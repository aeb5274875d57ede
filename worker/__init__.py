"""Running fits as background jobs.

- `store` keeps fits in SQLite or Postgres. Its `fits` table is the job queue.
- `runners` holds the worker processes, which claim fits from that table.
- `fitting` runs the estimator on one fit's inputs, and builds the result that is stored.

The database alone decides which fit runs. A Celery message only wakes a worker. Start reading at
`worker.store.jobs`.
"""
