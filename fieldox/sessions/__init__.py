"""What a session's streams and events mean: probes, steps, signals."""
