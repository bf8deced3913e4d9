"""The largest inputs that are accepted. They are explained in docs/limits.md."""

MAX_SAMPLES = 10_000
MAX_GROUPS = 100_000
MAX_CELLS = 50_000_000
MAX_ROWS = 2_000_000_000
MAX_TEXT_BYTES = 4 * 2**30
