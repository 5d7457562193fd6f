import os
import subprocess
import sys

QUIET_PROCESS = """
import weakref
from nama_ros.nodes import realtime
import scipy.linalg, threadpoolctl

assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} <= {1}

class Cycle:
    def __init__(self):
        self.itself = self

realtime.quieten_interpreter()
first = weakref.ref(Cycle())
for _ in range(2 * realtime.GARBAGE_THRESHOLD):
    Cycle()
assert first() is not None
realtime.collect_garbage()
assert first() is None
"""


def test_blas_has_one_thread_and_garbage_waits_for_the_loop():
    environment = {key: value for key, value in os.environ.items() if "NUM_THREADS" not in key}
    subprocess.run([sys.executable, "-c", QUIET_PROCESS], env=environment, check=True)
