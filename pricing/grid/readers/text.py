"""The text of a case file, however its editor encoded it."""

import codecs

from pricing.errors import InputError


def decode(file_name: str, data: bytes) -> str:
    """The text, with plain line feeds and no byte order mark."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{file_name} is not a text file. Save it as plain text, in UTF-8.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")  # DOS editors end a file with Ctrl-Z
