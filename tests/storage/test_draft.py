import signal
import subprocess
import sys

import numpy as np
import pytest

from fieldox_storage import draft
from fieldox_storage.header import SessionHeader, StreamHeader
from fieldox_storage.writer import create_session

pytest.importorskip("resource")

# In a process of its own, since the fault that this guards against is a crash at exit.
PROGRAM = """
import resource, sys
from pathlib import Path
import numpy as np
from fieldox_storage.header import SessionHeader, StreamHeader
from fieldox_storage.writer import create_session, edit_session

def fill(writer):
    stream = writer.add_stream(StreamHeader("noise", ("ir",), 1, "float64"))
    for first in range(0, 100_000, 5000):
        stream.append(np.arange(first, first + 5000), np.random.default_rng(first).random(5000))

header = SessionHeader("S01", None, "0")
with create_session(Path("old.h5"), header):
    pass
for limit in (100, 9000, 60_000, 400_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    for writing in (create_session(Path("new.h5"), header), edit_session(Path("old.h5"))):
        try:
            with writing as writer:
                fill(writer)
        except OSError as error:
            print(error.strerror)
"""


def test_a_disk_that_fills_under_hdf5_is_a_plain_error_and_leaves_nothing(tmp_path):
    run = subprocess.run(
        [sys.executable, "-B", "-c", PROGRAM], cwd=tmp_path, capture_output=True, text=True
    )
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.splitlines() == ["File too large"] * 8
    assert [path.name for path in tmp_path.iterdir()] == ["old.h5"]


def test_ctrl_c_inside_a_write_is_raised_once_hdf5_has_returned(tmp_path, monkeypatch):
    def write(shield, buffer, real=draft._Shield.write):
        signal.raise_signal(signal.SIGINT)
        return real(shield, buffer)

    monkeypatch.setattr(draft._Shield, "write", write)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    header = SessionHeader("S01", None, "0")
    with pytest.raises(KeyboardInterrupt), create_session(tmp_path / "s.h5", header) as writer:
        writer.add_stream(StreamHeader("probe", ("ir",), 1)).append(np.arange(9), np.arange(9))
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert list(tmp_path.iterdir()) == []
