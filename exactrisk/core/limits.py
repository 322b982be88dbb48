"""The stated limits. Past one, the refusal comes before any large allocation."""

import sys

from exactrisk.core.errors import LimitError

NUMBER_DIGITS = 100_000
NUMBER_EXPONENT = 100_000
# A computed probability may be far smaller than any parameter: 2^-(10^15) is P[X = 0] of a huge binomial.
RESULT_NEGATIVE_EXPONENT = 10**17
NESTING = 16
# The size of a results file, and of a workbook once unpacked.
FILE_BYTES = 256 << 20
MODEL_FILE_BYTES = 32 << 20
CERTIFICATE_BYTES = 1 << 30
FILE_VALUES = 4_000_000
FILE_CELLS = 20_000_000
FILE_COLUMNS = 16_384
TABLE_POINTS = 4_000_000
TABLE_BYTES = 1_200_000_000
TRIANGLE_NAMES = 20_000
PRECISION_BITS = 1 << 20
EXACT_NUMBER_BITS = 1 << 25
DIGITS = 10_000

# Measured, of address space: the loaded libraries; and a value with its query, its enclosure and its verdict.
_BYTES_AT_START = 300 << 20
_BYTES_PER_VALUE = 1100


def require_at_most(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        shown = f"{amount:,}" if amount < 10**30 else "more than 10^30"
        raise LimitError(f"{shown} {what} is past the limit of {limit:,}")


def require_values(count: int, what: str = "values") -> None:
    """Refuse more values than one run may hold."""
    require_at_most(count, FILE_VALUES, what)
    require_memory(count * _BYTES_PER_VALUE, f"{count:,} {what}")


def require_memory(size: int, what: str) -> None:
    """Refuse work that cannot fit under a cap on this process's memory: FLINT would abort, not raise."""
    if size < _BYTES_AT_START or sys.platform == "win32":
        return
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    if cap != resource.RLIM_INFINITY and size + _BYTES_AT_START > cap:
        raise LimitError(f"{what} would need more memory than this process's limit of {cap >> 20:,} MiB")


def require_table(points: int, bits: int) -> None:
    """Refuse a table of numbers that would not fit in memory, with room for products of it."""
    require_at_most(points, TABLE_POINTS, "grid points")
    if points * (100 + bits // 2) > TABLE_BYTES:
        raise LimitError(f"{points:,} grid points at {bits:,} bits would need more than 1 GiB")
    require_memory(points * (100 + bits // 2), f"{points:,} grid points at {bits:,} bits")
