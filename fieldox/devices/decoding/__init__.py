"""What the decoders share: framing, lines, counters and the choice between formats."""
