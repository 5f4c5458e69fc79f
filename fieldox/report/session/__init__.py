"""The part of a report that shows one session."""
