import sys

from nama_ros.cli.main import main

sys.exit(main())
