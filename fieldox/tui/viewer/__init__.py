"""The viewer of a stored session."""
