"""The text of a case file, however its editor encoded it."""

from pricing.errors import InputError
from pricing.tables.source import encoding_of


def decode(file_name: str, data: bytes) -> str:
    """The text, with plain line feeds and no byte order mark."""
    try:
        text = data.decode(encoding_of(file_name, data), errors="replace")
    except InputError:
        # That message is about tables, and would send the user to save a case as CSV.
        raise InputError(f"{file_name} is not plain text. Save the case again, as text.") from None
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")  # DOS editors end a file with Ctrl-Z
