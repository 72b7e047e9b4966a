"""Benchmarks. Each checks that results agree, then reports ratios measured in one run: `python -m benchmarks`."""
