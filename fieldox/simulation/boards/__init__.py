"""Virtual boards, which obey the same commands and send the same bytes as the devices."""
