"""Sizes beyond which input is refused, before anything is allocated for it."""

from mapd_env.errors import InputError

MAX_CELLS = 16_000_000
MAX_ROBOTS = 200_000
MAX_ITEMS = 5_000_000
MAX_STOPS = 64  # of one task
MAX_TICKS = 10_000_000
MAX_HOLD = 100_000  # ticks of one delay, or of handling one item
MAX_FILE_BYTES = 256 << 20  # after decompression
MAX_NESTING = 32  # of lists and tables in JSON, TOML and YAML
MAX_STATE_BYTES = 64 << 30  # of one array of a batch


def require_at_most(count: int, limit: int, what: str, place: str) -> None:
    """Refuse a count of `what` above its limit."""
    if count > limit:
        raise InputError(f"{place}: {count:,} {what} are more than the limit of {limit:,}.")
