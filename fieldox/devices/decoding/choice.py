"""Tell a device's format from what it sends."""

from dataclasses import replace

from fieldox.devices.contract import Decoded, Decoder


class FirstThatFits:
    """Feeds several decoders until one finds samples, and from then on that one alone."""

    def __init__(self, *decoders: Decoder) -> None:
        self._decoders = decoders
        self._skipped = [0] * len(decoders)

    def feed(self, data: bytes) -> Decoded:
        if len(self._decoders) == 1:
            return self._decoders[0].feed(data)
        # Only bytes that no decoder has a use for are reported as skipped.
        reported = min(self._skipped)
        for index, decoder in enumerate(self._decoders):
            decoded = decoder.feed(data)
            self._skipped[index] += decoded.skipped_bytes
            if len(decoded.samples):
                self._decoders = (decoder,)
                return replace(decoded, skipped_bytes=self._skipped[index] - reported)
        return Decoded(decoded.samples, skipped_bytes=min(self._skipped) - reported)
