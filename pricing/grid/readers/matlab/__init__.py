"""The little of MATLAB that case files use, worked out without ever running the file.

`scanner` makes tokens, `parser` makes the tree of `syntax`, and `interpreter` evaluates it with
`arrays` and `functions`. Whatever they do not know, they refuse.
"""
