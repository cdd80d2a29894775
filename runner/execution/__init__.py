"""Does runs in supervised worker processes, here or on a Dask cluster."""
