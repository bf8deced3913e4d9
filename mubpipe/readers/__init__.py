"""Private. One module for each input format, all giving the cohort table."""
