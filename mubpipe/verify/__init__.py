"""`mubpipe verify`: checks stored results against their input.

It shares the readers and the store with a run, but no code of the solver or the analysis. The
calling rules and the uncovered pairs are written here a second time, so that one bug cannot pass.
"""

from mubpipe.verify._verify import NEVER_CHECKED, verify_folder
