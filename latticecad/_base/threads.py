"""Keeping linear algebra to one thread: our dense problems are small, and threads slow them."""

# Each library reads its variable once, when it loads. threadpoolctl can limit all of them later,
# except Apple's Accelerate.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
