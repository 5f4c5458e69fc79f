"""The default method, which follows the pulse through motion."""
