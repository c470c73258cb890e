"""Which codes ENTSO-E's code lists (version 95) hold, so that only those are written."""

from sluss_core.power import Direction
from sluss_esmp import rules
from sluss_esmp.curves import CHANGES_ONLY, ENERGY_UNITS, EVERY_POINT, POWER_UNITS
from sluss_esmp.forms import Fault, Form, choice, code, remembered


def _listed(codes: str) -> frozenset[str]:
    """`A01-A03 B07` stands for A01, A02, A03 and B07."""
    found = set()
    for run in codes.split():
        first, _, last = run.partition("-")
        numbers = range(int(first[1:]), int(last[1:]) + 1) if last else ()
        found |= {first, *(f"{first[0]}{number:02}" for number in numbers)}
    return frozenset(found)


_COUNTRIES = (
    "AD AL AM AT AZ BA BE BG CH CS CY CZ DE DK EE ES FI FR GB GE GI GR HR HU IE IT KG KZ LI LT "
    "LU LV MA MD MK NL NN NO PL PT RO RU SE SI SK TR UA"
)
OFFICIAL = {
    "Asset": _listed("A01-A14 B01-B76"),
    "Business": _listed("A01-A38 A40-A99 B01-B99 C01-C96"),
    "Classification": _listed("A01-A02"),
    "CodingScheme": _listed("A01-A03 A10") | {f"N{country}" for country in _COUNTRIES.split()},
    "Contract": _listed("A01-A16"),
    "Currency": _listed(
        "BAM BGN CHF CZK DKK EUR GBP HRK HUF ISK LEK LTL MKD NOK PLN RON RSD SAR SEK SKK TRY "
        "UAH USD"
    ),
    "EnergyProduct": frozenset(
        f"871686700{end:04}" for end in (16, 23, 30, 47, 115, 122, 139, 146, 9911)
    ),
    "MarketProduct": _listed("A01-A16"),
    "Message": _listed("A01-A28 A30-A99 B01-B52"),
    "ObjectAggregation": _listed("A01-A16"),
    "PaymentTerms": _listed("A01-A03"),
    "Process": _listed("A01-A75"),
    "Quality": _listed("A01-A07"),
    "ReasonCode": _listed("999 A01-A10 A20-A30 A41-A99 B01-B85"),
    "Role": _listed("A01-A60 WK"),
    "Status": _listed("A01-A76"),
}


def _official(name: str, example: str) -> Form:
    return code(name, OFFICIAL[name], example=example)


AGGREGATION = _official("ObjectAggregation", "A06")
ASSET = _official("Asset", "B19")
BUSINESS = _official("Business", "B74")
CLASSIFICATION = _official("Classification", "A01")
CONTRACT = _official("Contract", "A01")
CURRENCY = _official("Currency", "EUR")
ENERGY_PRODUCT = _official("EnergyProduct", "8716867000016")
MARKET_PRODUCT = _official("MarketProduct", "A07")
MESSAGE = _official("Message", "A37")
PAYMENT_TERMS = _official("PaymentTerms", "A01")
PROCESS = _official("Process", "A47")
QUALITY = _official("Quality", "A04")
REASON = _official("ReasonCode", "B49")
ROLE = _official("Role", "A46")
SCHEME = _official("CodingScheme", "A01 (EIC), A10 (GS1) or NSE")
STATUS = _official("Status", "A06")

CURVE = choice(
    "Curve",
    {code: code for code in (EVERY_POINT, CHANGES_ONLY)},
    "give A01 (every point) or A03 (changes only)",
    rules.VALUE,
)
DIRECTION = choice(
    "Direction",
    {"A01": Direction.UP, "A02": Direction.DOWN},
    "give A01 (up) or A02 (down)",
    rules.VALUE,
)
UNIT = choice(
    "Unit",
    {unit: unit for unit in POWER_UNITS | ENERGY_UNITS},
    "give MAW, KWT, MWH or KWH",
    rules.UNIT,
)
YES_OR_NO = choice(
    "YesOrNo", {"A01": True, "A02": False}, "give A01 (yes) or A02 (no)", rules.VALUE
)


@remembered
def scheme_of(attribute: str | None) -> str:
    """The value of a `codingScheme` attribute."""
    if attribute is None:
        raise Fault(rules.MISSING, "lacks its codingScheme; add A01 (EIC), A10 (GS1) or NSE")
    try:
        return str(SCHEME.read(attribute))
    except Fault as fault:
        raise Fault(fault.rule, f"has a codingScheme that {fault.text}") from None
