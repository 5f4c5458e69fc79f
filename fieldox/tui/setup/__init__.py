"""The way from a bare `fieldox` to a running recording."""
