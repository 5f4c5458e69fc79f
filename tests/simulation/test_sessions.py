import h5py
import numpy as np
import pytest

from fieldox.errors import FieldoxError
from fieldox.pipeline.session import measure_probe
from fieldox.pipeline.settings import Settings
from fieldox.simulation.rigs import VIRTUAL_RIGS
from fieldox.simulation.sessions import simulate
from fieldox_storage.reader import Session


@pytest.fixture(scope="module")
def tour(tmp_path_factory):
    path = simulate(tmp_path_factory.mktemp("simulated") / "tour.h5", "tour", rig="desaturation")
    with Session(path) as session:
        yield session


def step_span(session, name):
    return [e.time for e in session.events if e.kind in ("step", "step_end") and e.label == name]


def test_it_is_marked_as_simulated_and_free_of_faults(tour):
    assert tour.header.simulated
    assert not {"gap", "alarm", "warning"} & {event.kind for event in tour.events}
    assert tour.events_of("end")[0].label == "protocol complete"


def test_it_came_in_as_bytes(tour):
    assert all(any(tour.streams[name].wire_reads()) for name in ("left", "right", "imu"))


def test_the_subject_moves_in_the_motion_step_alone(tour):
    def spread(step):
        return tour.streams["imu"].read(*step_span(tour, step)).samples.std(axis=0).max()

    assert spread("motion") > 10 * spread("rest")


def test_the_light_and_the_lab_agree_with_the_truth(tour):
    (draw,) = tour.events_of("blood")
    truth = tour.streams["truth"].channel("true_spo2")[round(draw.time)]
    readings = measure_probe(tour, "left", Settings())
    assert truth == pytest.approx(88, abs=0.5)
    assert np.interp(draw.time, readings.time_s, readings.spo2) == pytest.approx(truth, abs=1)
    runs = tour.events_of("lab")
    assert [run.details["draw"] for run in runs] == [draw.id] * 2
    assert [run.details["so2"] for run in runs] == pytest.approx([truth] * 2, abs=1)


def test_a_seed_fixes_the_samples(tmp_path):
    def samples(name, seed):
        simulate(tmp_path / name, "free", rig="one-probe", duration_s=2, seed=seed)
        with h5py.File(tmp_path / name) as file:
            return file["streams/right/samples"][()].tobytes()

    assert samples("a.h5", 1) == samples("b.h5", 1) != samples("c.h5", 2)


@pytest.mark.parametrize("rig", VIRTUAL_RIGS)
def test_every_device_of_a_virtual_rig_records(tmp_path, rig):
    with Session(simulate(tmp_path / "s.h5", rig=rig, duration_s=3.5)) as session:
        assert len(session.streams) == len(VIRTUAL_RIGS[rig]) + 1
        assert all(len(stream) for stream in session.streams.values())
        assert session.duration_s == pytest.approx(3.5, abs=0.05)


def test_a_labs_own_rig_runs_on_twins(tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text('[[device]]\nname = "ear"\ndriver = "text"\nport = "/dev/absent"\n')
    with Session(simulate(tmp_path / "s.h5", rig=rig, duration_s=3)) as session:
        assert session.streams["ear"].header.channels == ("red", "ir")
        assert len(session.streams["ear"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"spo2": 0.97}, "give 40 to 100"),
        ({"pulse_bpm": float("nan")}, "cannot be nan"),
        ({"duration_s": -1}, "duration"),
        ({"seed": -1}, "seed"),
        ({"rig": "two-probes"}, "did you mean two-probe"),
        ({"protocol": "absent.toml"}, "neither a file nor a built-in"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(tmp_path, options, words):
    with pytest.raises(FieldoxError, match=words):
        simulate(tmp_path / "s.h5", **options)
    assert not [*tmp_path.iterdir()]
