"""The statistics of a study, as plain functions of arrays."""
