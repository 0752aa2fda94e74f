"""Each chip's fault detection: the steps that run it, and the meaning of what comes back."""
