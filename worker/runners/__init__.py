"""The processes that run fits, and the API's side of talking to them.

Every worker process runs `claim_loop.ClaimLoop`, which claims fits from the database and runs each
through `attempt`. There are two kinds of worker process: the pool processes of a Celery worker
(`celery_worker`), and the API's own child process when no broker is configured (`embedded`). In
the API, `dispatcher` wakes those processes and requeues the fits of any that died.
"""
