import pytest


@pytest.fixture(params=["cpu", "cpu-tiny"])
def on(request):
    """Keywords that pick a backend, with a large or a tiny memory budget."""
    return {"backend": "cpu", "memory": 30_000 if request.param == "cpu-tiny" else None}


@pytest.fixture(params=["cpu"])
def roomy(request):
    return {"backend": "cpu"}
