"""What happened in a session: the journal, the HDF5 file, and recovery."""

from fieldox_storage.errors import StorageError

__all__ = ["StorageError"]
