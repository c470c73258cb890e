"""Synthetic documents, spelled out as XML so that no test of reading depends on our writer."""

from datetime import UTC, datetime

import pytest

from sluss_core.reasons import Refused
from sluss_esmp import bids_of, read

IEC = "urn:iec62325.351:tc57wg16"
SE3 = "10Y1001A1001A46L"
NOW = datetime(2027, 1, 13, 8, tzinfo=UTC)


def at(hour, minute=0):
    return datetime(2027, 1, 14, hour, minute, tzinfo=UTC)


def interval(tag, start, end):
    start, end = (time if "T" in time else f"2027-01-14T{time}Z" for time in (start, end))
    return f"<{tag}><start>{start}</start><end>{end}</end></{tag}>"


def period(points, start="08:00", end="08:15", resolution="PT15M"):
    return (
        f"<Period>\n{interval('timeInterval', start, end)}\n"
        f"<resolution>{resolution}</resolution>\n{points}</Period>\n"
    )


def point(quantity=10, price="42.50", minimum=None, position=1):
    least = "<minimum_Quantity.quantity>{}</minimum_Quantity.quantity>"
    return (
        f"<Point><position>{position}</position>\n"
        f"<quantity.quantity>{quantity}</quantity.quantity>\n"
        + ("" if minimum is None else least.format(minimum))
        + ("" if price is None else f"<energy_Price.amount>{price}</energy_Price.amount>")
        + "</Point>\n"
    )


def link(mrid, code):
    status = f"<status><value>{code}</value></status>"
    return f"<Linked_BidTimeSeries><mRID>{mrid}</mRID>{status}</Linked_BidTimeSeries>"


def series(
    mrid="bid-1",
    curve=None,
    *,
    divisible=False,
    unit="MAW",
    direction="A01",
    auction="MFRR_ENERGY_ACTIVATION_MARKET",
    status="A06",
    extra="",
):
    return f"""<Bid_TimeSeries>
<mRID>{mrid}</mRID>
<auction.mRID>{auction}</auction.mRID>
<businessType>B74</businessType>
<acquiring_Domain.mRID codingScheme="A01">10Y1001A1001A91G</acquiring_Domain.mRID>
<connecting_Domain.mRID codingScheme="A01">{SE3}</connecting_Domain.mRID>
<quantity_Measurement_Unit.name>{unit}</quantity_Measurement_Unit.name>
<currency_Unit.name>EUR</currency_Unit.name>
<divisible>{"A01" if divisible else "A02"}</divisible>
<status><value>{status}</value></status>
<registeredResource.mRID codingScheme="NSE">Gränby</registeredResource.mRID>
<flowDirection.direction>{direction}</flowDirection.direction>
{curve or period(point())}{extra}</Bid_TimeSeries>
"""


def _header(kind, process):
    return f"""<mRID>document-1</mRID>
<revisionNumber>1</revisionNumber>
<type>{kind}</type>
<process.processType>{process}</process.processType>
<sender_MarketParticipant.mRID codingScheme="NSE">HEAT</sender_MarketParticipant.mRID>
<sender_MarketParticipant.marketRole.type>A46</sender_MarketParticipant.marketRole.type>
<receiver_MarketParticipant.mRID codingScheme="A01">10X1001A1001A418</receiver_MarketParticipant.mRID>
<receiver_MarketParticipant.marketRole.type>A34</receiver_MarketParticipant.marketRole.type>
<createdDateTime>2027-01-13T07:59:30Z</createdDateTime>"""  # noqa: E501


def bid_text(*all_series, process="A47"):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<ReserveBid_MarketDocument xmlns="{IEC}:451-7:reservebiddocument:7:4">
{_header("A37", process)}
{interval("reserveBid_Period.timeInterval", "00:00", "23:00")}
<domain.mRID codingScheme="A01">10YSE-1--------K</domain.mRID>
{"".join(all_series or [series()])}</ReserveBid_MarketDocument>
"""


def bid_xml(*all_series, process="A47"):
    return bid_text(*all_series, process=process).encode()


def readings(quantities):
    return "".join(
        f"<Point><position>{position}</position><quantity>{quantity}</quantity></Point>\n"
        for position, quantity in quantities.items()
    )


def meter_xml(*periods, curve="A01", unit="KWT", kind="A45"):
    return f"""<MeasurementValue_MarketDocument xmlns="{IEC}:451-n:measurementvaluedocument:1:1">
{_header(kind, "A16")}
{interval("period.timeInterval", "00:00", "23:00")}
<domain.mRID codingScheme="A01">10YSE-1--------K</domain.mRID>
<TimeSeries>
<mRID>meter-1</mRID>
<businessType>A64</businessType>
<product>8716867000016</product>
<curveType>{curve}</curveType>
<in_Domain.mRID codingScheme="A01">{SE3}</in_Domain.mRID>
<out_Domain.mRID codingScheme="A01">{SE3}</out_Domain.mRID>
<measurement_Unit.name>{unit}</measurement_Unit.name>
{"".join(periods)}</TimeSeries>
</MeasurementValue_MarketDocument>""".encode()


def bids_in(*all_series, process="A47", **options):
    return bids_of(read(bid_xml(*all_series, process=process)), submitted=NOW, **options)


def refusal(call, *arguments, **options):
    with pytest.raises(Refused) as caught:
        call(*arguments, **options)
    return caught.value.reasons


def line_of(text, data):
    return data[: data.index(text.encode())].count(b"\n") + 1
