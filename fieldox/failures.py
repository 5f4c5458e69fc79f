"""Tell the failures that a user can mend from our own bugs."""

from collections.abc import Iterator
from contextlib import contextmanager

from fieldox.errors import FieldoxError
from fieldox_protocols.errors import ProtocolError
from fieldox_storage.errors import StorageError

USER_ERRORS = (FieldoxError, StorageError, ProtocolError, OSError)


def describe(error: BaseException) -> str:
    """The error as a sentence for the user."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, USER_ERRORS):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Use fewer jobs or a smaller input."
    return f"unexpected {type(error).__name__}: {error}"


@contextmanager
def as_fieldox_error() -> Iterator[None]:
    """Re-raise the storage, protocol and system errors as `FieldoxError`."""
    try:
        yield
    except (StorageError, ProtocolError, OSError) as error:
        raise FieldoxError(describe(error)) from error
