"""The console on a running recording."""
