"""Durable file operations: all that differs between operating systems in this package."""

import os
import sys
from pathlib import Path


def sync_descriptor(descriptor: int) -> None:
    """Return once the file's bytes are on the disk itself."""
    if sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)  # macOS's fsync stops at the drive's cache
            return
        except OSError:
            pass  # network shares refuse it
    os.fsync(descriptor)


def sync_file(path: Path) -> None:
    with path.open("r+b") as file:
        sync_descriptor(file.fileno())


def sync_folder(folder: Path) -> None:
    """Make a rename or a new file in `folder` survive a power cut, where the system can."""
    if sys.platform == "win32":
        return
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        pass  # some network file systems cannot sync a folder


def rename_without_overwriting(source: Path, target: Path) -> None:
    """Raise FileExistsError rather than replace `target`."""
    try:
        os.link(source, target)
    except FileExistsError:
        raise
    except OSError:  # FAT and some network shares have no hard links
        if target.exists():
            raise FileExistsError(target) from None
        source.rename(target)
    else:
        source.unlink()
    sync_folder(target.parent)
