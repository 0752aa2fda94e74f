"""Progress notes. They go to the `scanlight` logger, which the command line prints."""

import logging

logger = logging.getLogger("scanlight")
note = logger.info
warn = logger.warning
