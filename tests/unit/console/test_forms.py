"""How the console reads what is typed into its forms."""

import pytest

from sluss_core.intervals import STOCKHOLM
from sluss_core.reasons import Refused
from sluss_gateway.console.forms import Form
from sluss_gateway.console.timetable import coming_gates
from tests.harness import small_market, utc


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("2027-01-14T08:00", "2027-01-14T07:00"),
        ("2027-07-14 08:00", "2027-07-14T06:00"),
        ("2026-10-25T02:00+01:00", "2026-10-25T01:00"),
    ],
)
def test_a_time_is_local_unless_it_has_an_offset(typed, meant):
    assert Form({"start": typed}, STOCKHOLM).moment("start") == utc(meant)


@pytest.mark.parametrize("typed", ["2026-10-25T02:30", "2027-03-28T02:30", "0001-01-01", "soon"])
def test_a_time_that_is_not_one_moment_is_refused(typed):
    form = Form({"start": typed}, STOCKHOLM)
    form.moment("start")
    with pytest.raises(Refused, match=r"^start: "):
        form.check()


def test_all_faults_are_named_at_once():
    typed = {"power": "NaN", "start": "2027-01-14T09:00", "end": "2027-01-14T08:00"}
    form = Form(typed, STOCKHOLM)
    form.megawatts("power"), form.interval(), form.text("group"), form.upload()
    with pytest.raises(Refused) as refused:
        form.check()
    assert [reason.subject for reason in refused.value.reasons] == ["power", "end", "group", "file"]


def test_a_gate_that_closes_now_gives_way_to_the_next():
    gates = coming_gates(small_market(), utc("2027-01-13T08:30"))
    assert [(gate.name, gate.delivery, gate.at) for gate in gates] == [
        ("Day-ahead", "15 Jan", utc("2027-01-14T08:30")),
        ("Intraday", "12:00", utc("2027-01-13T09:00")),
        ("Exchange", "10:45", utc("2027-01-13T08:45")),
        ("mFRR", "10:30", utc("2027-01-13T08:45")),
        ("Settlement", "13 Jan", utc("2027-01-14T05:00")),
    ]
