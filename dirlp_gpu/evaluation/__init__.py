"""Which method works on a network: splits, exact measures, significance and the report."""
