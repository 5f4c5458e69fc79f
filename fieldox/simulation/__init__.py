"""A virtual subject, and virtual boards that speak the real wire bytes."""
