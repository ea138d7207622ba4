"""Where the work runs: chunks of frames, this machine's cores, a cluster."""
