"""The one exception that callers need to catch."""


class FieldoxError(Exception):
    """Bad input or a failed step. The message is one line: the cause, then the way out."""
