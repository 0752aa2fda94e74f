import sys

from scanlight.host.cli import main

sys.exit(main())
