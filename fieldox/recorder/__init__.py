"""The recording process: ports, clock, protocol, journal and control channel."""
