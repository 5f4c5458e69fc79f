"""Device drivers: bytes in, samples out."""
