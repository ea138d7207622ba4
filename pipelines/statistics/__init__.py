"""From pixels and frames to SI tables, intervals, statuses and site interaction."""
