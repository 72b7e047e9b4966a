"""Which candidates are kept: filters, each source's top k, and counts against thresholds."""
