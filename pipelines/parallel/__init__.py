"""Where the work runs: Dask graphs, on this machine's threads or processes, or on a cluster."""
