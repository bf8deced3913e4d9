"""`mubpipe report`: self-contained HTML pages for a cohort, its patients and a sweep."""

from mubpipe.results.report._build import write_report
