import numpy as np
import pytest

from fieldox.analysis.readings import Readings, Reason, blank_columns
from fieldox.calibration.pairing import estimate_delay, pair_draws, pair_oximeter
from fieldox.calibration.selection import Plateau
from fieldox_storage.events import Event
from fieldox_storage.header import StreamHeader
from fieldox_storage.reader import Session
from tests.calibration.studies import write_session

TIME = np.arange(900.0)
COURSE = np.interp(TIME, [200, 240, 500, 650], [98, 86, 86, 76])
OXIMETER = StreamHeader("reference", ("spo2",), 1.0, "float64")


def readings(moving=()):
    columns = blank_columns(TIME, Reason.MOTION)
    good = np.ones(len(TIME), bool)
    for start, end in moving:
        good[start:end] = False
    columns["reason"][good] = ""
    columns["spo2"][good], columns["ratio"][good] = COURSE[good], (110 - COURSE[good]) / 25
    return Readings(**columns)


@pytest.fixture
def paired(tmp_path):
    def pair(draws, moving=(), plateau=Plateau.SIGNAL, events=()):
        with Session(write_session(tmp_path / "s.h5", [], draws, events=events)) as session:
            return pair_draws(session, "ppg", readings(moving), plateau)

    return pair


def test_a_draw_gets_the_fifteen_seconds_around_it(paired):
    (pair,) = paired([(100, {"hbo2": 96.04, "rhb": 1.96})])
    assert (pair.start_s, pair.end_s, pair.seconds, pair.excluded) == (93, 107, 15, "")
    assert (pair.reference, pair.ratio) == pytest.approx((98, 0.48))


def test_motion_at_the_draw_is_passed_over_in_two_parts(paired):
    (pair,) = paired([(100, {"so2": 98})], moving=[(90, 111)])
    assert (pair.start_s, pair.end_s, pair.seconds, pair.excluded) == (82, 117, 15, "")


def test_every_exclusion_keeps_its_reason(paired):
    so2 = {"so2": 90}
    draws = {
        "venous sample": (20, so2, "venous"),
        "no lab result": (40, []),
        "only fractional HbO2, no sO2": (60, {"hbo2": 95}),
        "excluded: probe slipped": (105, so2),
        "unstable plateau": (220, so2),
        "no good signal within 60 s (motion)": (370, so2),
        "no good signal within 60 s (none recorded)": (2000, so2),
    }
    events = [Event(100, "exclusion", "probe slipped", details={"end_s": 110})]
    pairs = paired(draws.values(), moving=[(300, 440)], events=events)
    assert [pair.excluded for pair in pairs] == list(draws)


@pytest.mark.parametrize(
    ("time_s", "moving", "excluded"),
    [(575, [], True), (220, [(195, 245)], True), (250, [], False), (190, [], False)],
    ids=["slow slope", "change hidden by motion", "just after a change", "just before one"],
)
def test_the_plateau_is_judged_by_the_signal(paired, time_s, moving, excluded):
    assert (paired([(time_s, {"so2": 90})], moving)[0].excluded == "unstable plateau") == excluded


def test_the_neighbour_rule_spares_neither_the_first_draw_nor_the_last(paired):
    draws = [(100, {"so2": 98}), (300, {"so2": 86}), (330, {"so2": 87.4}), (800, {"so2": 76})]
    lone = "differs from both neighbouring draws"
    assert [p.excluded for p in paired(draws, plateau=Plateau.DRAWS)] == [lone, "", "", lone]


@pytest.mark.parametrize("delay_s", [-12, 0, 23])
def test_an_oximeters_delay_is_found_and_taken_out(tmp_path, delay_s):
    shown = np.interp(TIME - delay_s, TIME, COURSE).round()
    shown[720:780] = 0
    with Session(write_session(tmp_path / "s.h5", [(OXIMETER, (TIME, shown))])) as session:
        pairs, found_s = pair_oximeter(session, "ppg", readings([(50, 70)]), "reference")
    assert found_s == pytest.approx(delay_s, abs=1)
    assert max(abs(pair.spo2 - pair.reference) for pair in pairs if not pair.excluded) < 0.6
    reasons = {pair.excluded for pair in pairs}
    assert reasons == {"", "no good signal (motion)", "no reference reading", "unstable plateau"}


def test_an_excluded_stretch_of_the_oximeter_is_no_reference(tmp_path):
    shown = np.where((TIME >= 300) & (TIME < 400), 60, COURSE)
    slipped = Event(295, "exclusion", "slipped", "reference", {"end_s": 405})
    path = write_session(tmp_path / "s.h5", [(OXIMETER, (TIME, shown))], events=[slipped])
    with Session(path) as session:
        pairs, delay_s = pair_oximeter(session, "ppg", readings(), "reference")
    assert (delay_s, {pair.excluded for pair in pairs[30:40]}) == (0, {"no reference reading"})


def test_no_delay_is_claimed_where_the_signals_do_not_show_one():
    noise = np.random.default_rng(0).normal(0, 2, len(TIME))
    assert estimate_delay(TIME, COURSE / -25, TIME, 90 + noise) is None
    assert estimate_delay(TIME, 0.5 + noise / 100, TIME, np.full(len(TIME), 98.0)) is None


def test_a_shift_between_two_real_oximeters_is_found(real_data):
    path = real_data / "reference-oximeters" / "hypoxemia-100001.csv"
    lines = [line.split(",") for line in path.read_text("utf-8-sig").splitlines()]
    names = [name.strip() for name in lines[0]]
    masimo, nellcor = (
        np.array([float(line[names.index(name)]) for line in lines[1:1000]])
        for name in ("SpO2 5", "SpO2 2")
    )
    time = np.arange(len(masimo), dtype=float)
    own = estimate_delay(time, -masimo, time, nellcor)
    aligned = np.interp(time + own, time, nellcor)
    assert np.std(aligned - masimo) < 0.8 * np.std(nellcor - masimo)
    assert estimate_delay(time, -masimo, time + 30, nellcor) == own + 30
