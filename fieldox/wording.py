"""Counts and times, written one way everywhere."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clock(seconds: float) -> str:
    """`0:42`, `12:05` or `1:12:05`."""
    minutes, second = divmod(round(abs(seconds)), 60)
    hours, minute = divmod(minutes, 60)
    shown = f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"
    return f"−{shown}" if round(seconds) < 0 else shown


def duration(seconds: float) -> str:
    """`4.5 s`, `42 s` or `12:05`."""
    return f"{seconds:.{1 if seconds < 10 else 0}f} s" if seconds < 59.5 else clock(seconds)
