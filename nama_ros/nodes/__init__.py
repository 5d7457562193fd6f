"""The ROS 2 nodes: messages in, messages out."""

import os

# BLAS reads these as NumPy loads. On small matrices its threads only spin, and stall the loop.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
