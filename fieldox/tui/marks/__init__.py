"""Listing and correcting marks, in a running recording or a stored one."""
