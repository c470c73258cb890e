"""The bundled day, as a user runs and edits it."""

import json
import os
import re
import subprocess
import sys
from collections import Counter
from decimal import Decimal

import pytest

import sluss_esmp

pytestmark = pytest.mark.xdist_group("demo")


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text(), parse_float=Decimal)


def edit(file, old, new):
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new))


@pytest.fixture(scope="module")
def demo(sluss, tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    result = sluss("demo", "--out", out)
    assert result.exit_code == 0, result.output
    (out / "screen.txt").write_text(result.stdout)
    return out


@pytest.fixture
def own(sluss, tmp_path):
    assert sluss("new", tmp_path / "own").exit_code == 0
    return tmp_path / "own"


def test_every_document_is_valid_against_the_official_schemas(demo, assert_official):
    types = Counter()
    for file in (demo / "documents").iterdir():
        assert_official(file.read_bytes())
        types[sluss_esmp.peek(file.read_bytes()).type] += 1
    assert set(types) >= {"A37", "A39", "A40", "A41", "A43", "A14", "A45", "A38", "B45"}


def test_documents_sort_in_order_of_sending(demo):
    sent = [sluss_esmp.read(file.read_bytes()) for file in sorted((demo / "documents").iterdir())]
    assert [d.created for d in sent] == sorted(d.created for d in sent)
    for number, document in enumerate(sent):
        if isinstance(document, sluss_esmp.Acknowledgement):
            assert document.received in {earlier.mrid for earlier in sent[:number]}


def test_the_story_fits_one_screen(demo):
    assert len((demo / "screen.txt").read_text().splitlines()) <= 45


def test_late_small_and_unsafe_bids_are_turned_away_with_their_reasons(demo):
    summary = summary_in(demo)
    refused = {(r["party"], r["reasons"][0]["rule"]) for r in summary["refused"]}
    (unsafe,) = (bid for bid in summary["bids"] if bid["mrid"] == "industry-b-07")

    assert refused == {("housing-b", "bid.gate-closed"), ("offices", "bid.volume")}
    assert unsafe["bought_mw"] == 0
    assert "700 kW" in unsafe["reasons"][0]["text"]
    assert summary["dead_letters"] == []


def test_each_gate_buys(demo):
    bought = {(t["buyer"], t["product"], t["purpose"]) for t in summary_in(demo)["trades"]}
    assert bought >= {
        ("local-dso", "day-ahead", "subscription"),
        ("regional-dso", "day-ahead", "subscription"),
        ("regional-dso", "intraday", "subscription"),
        ("10X1001A1001A418", "mfrr", "balancing"),
        ("10X1001A1001A418", "mfrr", "congestion"),
        ("10X1001A1001A418", "exchange", "congestion"),
        ("exchange", "exchange", "elsewhere"),
    }


def test_the_local_dso_buys_its_excess_from_the_cheapest_provider(demo):
    """Its forecast is 151.7, 154, 153.2 and 151.7 MW in four hours, against 150."""
    trades = [t for t in summary_in(demo)["trades"] if t["buyer"] == "local-dso"]
    assert [(t["provider"], str(t["mw"])) for t in trades] == [
        ("battery", mw) for mw in ("1.7", "4", "3.2", "1.7")
    ]


def test_the_cost_of_buying_nothing_follows_from_the_loads_and_the_ladder(demo, own):
    rows = [line.split(",") for line in (own / "loads_mw.csv").read_text().splitlines()[1:]]

    def fee(column, subscription):
        excesses = [e for row in rows if (e := Decimal(row[column]) - subscription) > 0]
        return sum(e * [560, 1400, 2800][min(k, 2)] for k, e in enumerate(excesses))

    costs = {c["buyer"]: c["cost_without_flexibility"] for c in summary_in(demo)["costs"]}
    assert costs["local-dso"] == fee(1, 150)
    assert costs["regional-dso"] == fee(2, 205) + fee(3, 87)


def test_only_the_provider_that_holds_back_is_short_and_it_is_not_paid(demo):
    settled = [t for t in summary_in(demo)["trades"] if t["purpose"] != "elsewhere"]
    for trade in settled:
        share = Decimal("0.6") if trade["provider"] == "housing-a" else 1
        assert trade["delivered_mwh"] == pytest.approx(
            share * trade["ordered_mwh"], abs=Decimal("1e-5")
        )
        assert trade["paid"] == (trade["value"] if share == 1 else 0)


def test_a_providers_statement_is_written_as_a_table_and_a_page(demo):
    files = (demo / "statements").glob("2027-01-14+uppland+battery.*")
    assert sorted(file.suffix for file in files) == [".csv", ".html"]


def test_another_process_writes_the_same_bytes(demo, tmp_path):
    command = [sys.executable, "-m", "sluss", "demo", "--out", tmp_path]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONHASHSEED": "1234"}, cwd=tmp_path)
    for file in [demo / "summary.json", *(demo / "documents").iterdir()]:
        assert (tmp_path / file.relative_to(demo)).read_bytes() == file.read_bytes(), file.name


def test_edits_and_dropped_in_documents_change_the_outcome(sluss, own, tmp_path):
    edit(own / "providers/battery/bids.csv", ",80,", ",9000,")
    hydro = (own / "inbox/hydro-bids.xml").read_text()
    cheaper = hydro.replace("hydro-", "mine-").replace("48.5", "1")
    (own / "inbox/mine.xml").write_text(cheaper)
    (own / "inbox/hydro-bids.xml").unlink()
    (own / "inbox/stranger.xml").write_text(hydro.replace(">hydro<", ">stranger<"))
    (own / "inbox/note.xml").write_text("not a document")

    summary = json.loads(sluss("run", own, "--out", tmp_path / "out", "--json").stdout)

    assert "battery" not in {t["provider"] for t in summary["trades"] if t["currency"] == "SEK"}
    assert {b["bought_mw"] for b in summary["bids"] if b["mrid"] == "mine-0900"} == {40}
    assert {"stranger", "unknown"} <= {refusal["party"] for refusal in summary["refused"]}
    assert [f.read_text() for f in (tmp_path / "out/refused").iterdir()] == ["not a document"]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "market.toml",
            '"205 MW"',
            "205",
            r"market.toml, areas\[0\].substations\[1\].subscription",
        ),
        ("scenario.toml", '"offices"', '"office"', r"send\[4\]: office is no party"),
        ("scenario.toml", "relief_w", "relief", r"scenario.toml, send\[\d+\].relief_w: is missing"),
        ("scenario.toml", "2027-01-13T07:35", "2027-10-31T02:30", "falls in a clock change"),
        ("scenario.toml", "late.csv", "later.csv", "later.csv: No such file"),
        ("providers/battery/bids.csv", ",80,", ",eighty,", r"bids.csv, line 2, price: .eighty"),
        ("loads_mw.csv", "north", "norr", "loads_mw.csv: norr is no substation"),
        ("forecasts/local-colder.csv", "town", "twon", "local-colder.csv: twon is no substation"),
        ("scenario.toml", "2027-01-15T07:00:00", "9999-12-31T23:30:00Z", "end: the year must"),
        ("scenario.toml", "2027-01-13T07:35", "0001-01-01T00:00", "the year must"),
    ],
)
def test_a_faulty_file_is_refused_by_place_and_cause(sluss, own, tmp_path, file, old, new, message):
    edit(own / file, old, new)
    result = sluss("run", own, "--out", tmp_path / "out")
    assert result.exit_code == 1
    assert re.search(message, result.stderr), result.stderr
    assert not (tmp_path / "out").exists()


def test_new_overwrites_nothing(sluss, own):
    (own / "market.toml").write_text("mine")
    assert sluss("new", own).exit_code == 1
    assert (own / "market.toml").read_text() == "mine"
