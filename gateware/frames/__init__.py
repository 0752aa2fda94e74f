"""From checked packets to a stream of levels: the banks of frames and of settings."""
