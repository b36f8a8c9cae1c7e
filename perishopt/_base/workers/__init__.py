"""Where work runs: in this process, in one process per core, or on a Dask cluster."""
