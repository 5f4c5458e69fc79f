"""Find out what is on a port without a word to it."""

from fieldox.devices.contract import Decoder, Link


def listen(link: Link, decoder: Decoder, timeout_s: float) -> bool:
    """Whether the decoder finds a sample in time. If so, what was read is handed back."""
    heard = b""
    deadline = link.clock.monotonic() + timeout_s
    while (remaining_s := deadline - link.clock.monotonic()) > 0 and (
        data := link.read(remaining_s)
    ):
        heard += data
        if len(decoder.feed(data).samples):
            link.unread(heard)
            return True
    return False
