"""A case folder is read as meant, or refused with the place of each fault."""

from datetime import UTC, datetime, timedelta

import pytest

from sluss_core.reasons import Refused
from sluss_study import load_case
from sluss_study.reading.folder import case_folder
from tests.unit.study import synthetic_profiles
from tests.unit.study.small_cases import TOWN, write_case

PROVIDERS = "name,bus,up_mw,down_mw,up_price,down_price\n"
REBUILT = 'name = "x"\ninvestment = 1\ninterest_percent = 5\nyears = 9\n'


def series(values, step=timedelta(hours=1), start=datetime(2027, 3, 20, 23, tzinfo=UTC)):
    rows = (f"{start + at * step:%Y-%m-%dT%H:%MZ},{value}\n" for at, value in enumerate(values))
    return "time,load\n" + "".join(rows)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"buses": TOWN["buses"] + "isle,20,1\n"}, "bus isle: an island"),
        ({"branches": TOWN["branches"].replace(",10\n", ",\n")}, "branch south-town: no rating"),
        (
            {"providers": PROVIDERS + "heat,twon,1,1,1,1\n"},
            "line 2: there is no bus 'twon'; try town",
        ),
        ({"providers": PROVIDERS + "heat,town,1,1,,1\n"}, "line 2, heat: has no price"),
        ({"providers": PROVIDERS + "heat,town,1,1,5,-9\n"}, "sum must not be negative"),
        ({"providers": PROVIDERS + "a,town,1,1,1,1\n" * 2}, "line 3, a: is already on line 2"),
        ({"imbalance": "bus,short_mw\n"}, "imbalance.csv: is not read; name it imbalances.csv"),
        ({"providers": PROVIDERS + "gas,town,1,1,1,1\n"}, "gas: is the name of more than one"),
        ({"providers": PROVIDERS + "heat,town,,1,1,1\n"}, "line 2, up_mw: is empty"),
        ({"providers": PROVIDERS + "heat,town,1,n/a,1,1\n"}, "line 2, down_mw: 'n/a'"),
        ({"units": "name,price\nhydro,5\n"}, "unit gas: no price"),
        ({"units": "name,price\nhidro,5\n"}, "hidro: is no generator of the grid"),
        ({"imbalances": "bus,short_mw,profile\ntown,1,wind\n"}, "there is no profile 'wind'"),
        ({"areas": "bus,zone\nnorth,N\n"}, "buses south, town: no zone"),
        ({"areas": "bus,zone\nnorth,N\nsouth,S\ntown,S\n"}, "needs their transfer capacities"),
        ({"subscriptions": "substation,above_mw,fee\nnorth,5,5\n"}, "north: is not a transmission"),
        ({"subscriptions": "substation,above_mw,fee\nsouth,5,9\nsouth,7,3\n"}, "the fee falls"),
        ({"profiles": "hour,load\n0,1\n2,1\n"}, "line 3, day: hour 2 follows 0"),
        ({"profiles": series([1] * 6)}, "has 6 rows, and a day takes 24"),
        ({"profiles": series([1] * 24).replace("T05:", "T04:")}, "2027-03-21T06:00:00Z comes 2:00"),
        ({"case": "unserved_prize = 5"}, "case.toml, unserved_prize: is not a known field"),
        ({"case": f"[[reinforcement]]\n{REBUILT}ratings_mva = {{ a = 5 }}"}, "no branch 'a'"),
        ({"case": f'[[reinforcement]]\n{REBUILT}doubled = ["b"]'}, "no branch 'b'"),
        ({"case": f"[[reinforcement]]\n{REBUILT}"}, "give ratings_mva or doubled"),
        (
            {"case": '[[scheme]]\nname = "disjoint"\nstages = []'},
            "scheme disjoint: the name is taken",
        ),
        (
            {"case": '[[distribution]]\noperator = "x"\ngrid = "."\nconnect = { north = "west" }'},
            "case.toml, distribution x: there is no bus",
        ),
    ],
)
def test_fault_is_named(tmp_path, files, message):
    with pytest.raises(Refused) as refused:
        load_case(write_case(tmp_path, **files))
    assert message in str(refused.value)


def test_faults_in_several_tables_come_together(tmp_path):
    files = {"units": "name,price\nhydro,cheap\n", "imbalances": "bus,short_mw\nwest,1\n"}
    with pytest.raises(Refused, match=r"(?s)units\.csv, line 2.*imbalances\.csv, line 2"):
        load_case(write_case(tmp_path, **files))


def test_representative_days_are_real_days_weighted_by_their_clusters(tmp_path):
    levels = [0.5, 0.9, 0.52, 0.51, 0.92, 0.91, 0.49, 0.53]  # summer time starts on the eighth
    quarters = [level + swing for level in levels for swing in [0.1, -0.1] * 48]
    case = load_case(write_case(tmp_path, profiles=series(quarters, timedelta(minutes=15))), days=2)
    assert [(day.name, day.weight) for day in case.days] == [("2027-03-24", 5), ("2027-03-26", 3)]
    assert case.days[0].profiles["load"] == pytest.approx([0.51] * 24)


def test_a_distribution_grid_takes_its_operators_name_and_its_feeders_zone():
    case = load_case("five-bus")
    assert case.operators == ("TSO", "town", "country")
    assert case.area_of("town/harbour").zone == case.area_of("2").zone
    assert ("2", "town/station") in {(b.from_bus, b.to_bus) for b in case.network.branches}


@pytest.mark.parametrize("name", ["sweden", "five-bus"])
def test_bundled_profiles_are_what_their_generator_makes(name):
    made = getattr(synthetic_profiles, name.replace("-", "_"))()
    assert (case_folder(name) / "profiles.csv").read_text().split() == made.split()


def test_a_column_that_is_not_read_is_noted(tmp_path):
    providers = "name,bus,up_mw,price,capacity\nbattery,town,1,1,20\n"
    (note,) = load_case(write_case(tmp_path, providers=providers)).notes
    assert note == "In providers.csv, no use is made of capacity."


def test_a_profile_that_nothing_follows_is_noted(tmp_path):
    case = load_case(write_case(tmp_path, profiles="hour,demand\n0,0.5\n"))
    assert case.notes == ("Nothing follows these profiles: demand.",)


def test_a_week_that_loses_an_hour_to_summer_time_keeps_its_whole_days(tmp_path):
    monday = datetime(2027, 3, 21, 23, tzinfo=UTC)
    case = load_case(write_case(tmp_path, profiles=series([1] * 167, start=monday)))
    assert len(case.days) == 6
    assert "from 2027-03-27T23:00:00Z on are less than a day" in case.notes[0]
