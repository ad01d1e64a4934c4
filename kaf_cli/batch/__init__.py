"""The same job over many items: in turn, in local processes, or on a Dask cluster."""
