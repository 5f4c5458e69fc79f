"""What happened in a study: the journal and the HDF5 session. See `storage/FORMAT.md`."""
