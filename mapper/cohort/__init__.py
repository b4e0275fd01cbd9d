"""Many samples: a sheet becomes tasks, which run here or on Dask, and leave records to resume from."""
