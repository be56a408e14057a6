"""How much a case file may hold. The largest public grids have under 100,000 buses in 30 MB."""

from pricing.errors import InputError

MAX_FILE_BYTES = 200_000_000  # also once unpacked
MAX_BUSES = 500_000
MAX_ROWS = 2_000_000  # of any other table
MAX_MAGNITUDE = 1e15  # of any finite number that is used

# What a .m file may ask us to work out.
MAX_NESTING = 40
MAX_ARRAY_CELLS = 25_000_000
MAX_COMPUTED_CELLS = 100_000_000
MAX_LINES = 3_000_000
MAX_TOKENS = 500_000  # outside tables of plain numbers or names


def check_size(file_name: str, size: int, unpacked: bool = False) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{file_name} {'unpacks to' if unpacked else 'holds'} more than the limit of "
            f"{MAX_FILE_BYTES // 10**6} MB for a case. Save only the grid, without results."
        )
