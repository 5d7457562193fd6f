import sys

from benchmarks.nonlinear.race import main

if __name__ == "__main__":
    sys.exit(main())
