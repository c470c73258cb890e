"""A statement's CSV and page."""

import csv
from decimal import ROUND_HALF_UP, Decimal

import pytest
from lxml import html

from sluss_core.intervals import HOUR
from sluss_core.messages.settlement import StatementIssued, VolumesReported
from sluss_series.statements import statement_csv, statement_files, statement_html, volumes_csv
from tests.unit.settlement.market import (
    EVENING,
    MORNING_RUN,
    group,
    readings,
    settlement,
    trade,
    traded,
)

NAME = "=1+1<b>&"


@pytest.fixture(scope="module")
def revised():
    """A day with a penalty, a correction and a trade that waits for readings."""
    trades = traded(trade(group=NAME, price="187.35"), trade("t2", 300, 360, group=NAME))
    service = settlement(group(NAME), trades, flexibility={"penalty": "99.99"})
    service.submit("alfa", readings(p1=[3000, 1777]), EVENING)
    service.submit("alfa", readings(0, p1=[1333]), MORNING_RUN + HOUR)
    return service.advance(MORNING_RUN + 2 * HOUR)


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def test_each_side_can_recompute_its_statement_from_the_csv(revised):
    provider, buyer = revised.all(StatementIssued)
    for statement, total in ((provider, Decimal("279.01")), (buyer, Decimal("-279.01"))):
        booked = [row for row in rows(statement_csv(statement)) if row["entry"]]
        assert len(booked) == 6
        for row in booked:
            product = Decimal(row["quantity_mwh"]) * Decimal(row["price"])
            assert product.quantize(Decimal("0.01"), ROUND_HALF_UP) == Decimal(row["amount"])
        assert sum(Decimal(row["amount"]) for row in booked) == total  # 312.31 less 33.30


def test_a_name_becomes_neither_a_formula_nor_markup(revised):
    statement = revised.all(StatementIssued)[0]
    assert {row["group"] for row in rows(statement_csv(statement))} == {f"'{NAME}"}
    page = html.fromstring(statement_html(statement))
    assert NAME in page.text_content()
    assert page.xpath("//b") == []


def test_the_page_shows_the_total_the_correction_and_what_is_missing(revised):
    text = " ".join(
        html.fromstring(statement_html(revised.all(StatementIssued)[1])).text_content().split()
    )
    assert "To pay 279.01 SEK" in text
    assert "reverses no. 1" in text
    assert "readings of p1, 2027-01-14 14:00–15:00 CET" in text


def test_volumes_have_a_row_for_each_quarter_hour(revised):
    found = rows(volumes_csv(revised.all(VolumesReported)))
    assert [row["delivered_mwh"] for row in found] == ["0.41675"] * 4 + ["0"] * 4
    assert {row["status"] for row in found} == {"provisional"}


def test_files_hold_the_latest_revision_under_a_name_that_stays_in_its_folder(revised):
    latest = revised.all(StatementIssued)[0].model_copy(update={"party": "../a"})
    earlier = latest.model_copy(update={"revision": latest.revision - 1, "entries": ()})
    found = statement_files([latest, earlier, *revised.all(VolumesReported)])
    name = "2027-01-14+uppland+..%2Fa"
    assert set(found) == {f"{name}.csv", f"{name}.html", "volumes.csv"}
    assert found[f"{name}.csv"] == statement_csv(latest)
