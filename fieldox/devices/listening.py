"""Find out what is on a port without a word to it."""

from fieldox.devices.contract import Decoder, Link


def listen(link: Link, decoder: Decoder, timeout_s: float) -> bool:
    """Whether the decoder finds a sample in time. All that was read is handed back."""
    heard, found = b"", False
    deadline = link.clock.monotonic() + timeout_s
    while not found and (remaining_s := deadline - link.clock.monotonic()) > 0:
        if not (data := link.read(remaining_s)):
            break
        heard += data
        found = len(decoder.feed(data).samples) > 0
    link.unread(heard)
    return found
