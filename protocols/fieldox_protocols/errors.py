"""The package's exception."""


class ProtocolError(Exception):
    """A protocol file or request is wrong. The message names the cause and the way out."""
