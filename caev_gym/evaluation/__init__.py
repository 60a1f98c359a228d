"""Running policies, the bound, statistics and the report."""
