"""What tests ask of a Dask worker. Each new worker imports this file, so it stays clear of the tests' libraries."""

from dirlp_gpu.jobs import parcel


def unpacked():
    return list(parcel._unpacked)


def held(dask_worker):
    return [*unpacked(), *dask_worker.data]


def weighed_shares():
    """Of the jobs that this worker has prepared."""
    runners = [tasks["task"].__self__ for tasks in parcel._unpacked.values()]
    return [sorted(runner._weighing._weighing._shares_here) for runner in runners if runner._prepared]
