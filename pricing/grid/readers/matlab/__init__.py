"""The little of MATLAB that case files use, worked out without ever running the file.

`scanner` makes tokens, `parser` makes a tree, and `interpreter` evaluates it with `arrays`.
Whatever they do not know, they refuse.
"""

RESAVE = "Write the resulting numbers into the tables, for example with MATPOWER's savecase."


class Refusal(Exception):
    """Why a file cannot be read. The statement being run supplies a missing line."""

    def __init__(self, reason: str, line: int | None = None) -> None:
        super().__init__(reason)
        self.line = line
