"""The same batches, run elsewhere: work folders, shards and Dask."""
