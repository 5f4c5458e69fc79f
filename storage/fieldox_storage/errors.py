"""The package's exception."""


class StorageError(Exception):
    """A session or journal cannot be used. The message names the cause and the way out."""
