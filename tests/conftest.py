import os

# Tests run in parallel processes, where BLAS threads would only compete for the same cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
