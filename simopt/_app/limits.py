"""The most that a browser may ask for. The command line has its own, larger limits."""

UPLOAD_BYTES = 100_000_000
UPLOAD_LINES, UNPACKED_BYTES = 2_000_000, 150_000_000
"""Of a text file, and of a workbook: a year's log of a large call centre."""
FILES = 20
REQUEST_BYTES = UPLOAD_BYTES + 2_000_000
FIELDS, FIELD_CHARACTERS = 50_000, 10_000
BUDGET = 1_000_000
MACROREPLICATIONS, POSTREPLICATIONS, RUNS = 1_000, 100_000, 100_000
SEED = 2**63 - 1
RUNNING_JOBS = 4
SIDE_SECONDS, SIDE_BYTES = 60, 4_000_000_000
"""For building a problem, reading a log, or drawing a job's figures."""
