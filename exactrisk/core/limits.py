"""The stated limits. Past one, the refusal comes before any large allocation."""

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


def require_at_most(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        shown = f"{amount:,}" if amount < 10**30 else "more than 10^30"
        raise LimitError(f"{shown} {what} is past the limit of {limit:,}")


def require_table(points: int, bits: int) -> None:
    """Refuse a table of numbers that would not fit in memory, with room for products of it."""
    require_at_most(points, TABLE_POINTS, "grid points")
    if points * (100 + bits // 2) > TABLE_BYTES:
        raise LimitError(f"{points:,} grid points at {bits:,} bits would need more than 1 GiB")
