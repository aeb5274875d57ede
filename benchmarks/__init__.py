"""Studies too long, or too dependent on the machine, to be tests. Run one with `python -m`."""

import os

# Every study times one core or runs a process on each, and BLAS reads these only as it loads.
for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"
