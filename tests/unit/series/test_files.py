"""Text, JSON and TOML are decoded in one place, and refused with line and cause."""

from decimal import Decimal

import pytest

from sluss_core.reasons import Refused
from sluss_series.files import decode, read_json, read_toml


def faults(read, text):
    with pytest.raises(Refused) as refusal:
        read(text.encode(), name="input")
    return [(r.file, r.line or r.subject, r.rule) for r in refusal.value.reasons]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_swedish_letters_survive_each_encoding(encoding):
    assert read_json('{"Växjö": "Råå – €"}'.encode(encoding)) == {"Växjö": "Råå – €"}


@pytest.mark.parametrize(
    "content",
    [
        "a\nШлюзы".encode("cp1251"),
        "a\nVäxjö".encode("mac-roman"),
        "a\nMalmö, Gävle".encode("cp850"),
        "å\n".encode() + "ä".encode("cp1252"),
    ],
)
def test_another_code_page_is_refused_rather_than_garbled(content):
    with pytest.raises(Refused, match=r"line 2: .* save it as UTF-8"):
        decode(content)


def test_json_faults_name_their_lines():
    assert faults(read_json, '{"a": {"b": "NaN"},\n"b": NaN,\n"a": [1e999]}') == [
        ("input", 2, "file.not-finite"),
        ("input", 3, "file.repeated-key"),
        ("input", 3, "file.not-finite"),
    ]


@pytest.mark.parametrize("text", ["", "[1,]", "[" * 100_000, '"\\ud800"'], ids=range(4))
def test_what_is_not_json_is_refused(text):
    assert faults(read_json, text)[0][2] == "file.syntax"


def test_toml_faults_name_their_line_or_key():
    assert faults(read_toml, "a = 1\na = 2\n") == [("input", 2, "file.syntax")]
    assert faults(read_toml, "[t]\na = [1, nan]") == [("input", "t.a[1]", "file.not-finite")]


def test_fractions_can_be_read_exactly():
    assert read_toml(b"a = 0.1", decimals=True) == {"a": Decimal("0.1")}
    assert read_json(b"[0.1]", decimals=True) == [Decimal("0.1")]


def test_a_name_is_the_same_however_its_accents_and_spaces_are_stored():
    assert read_toml('a\xa0= "Ga\u0308vle\xa01"'.encode()) == {"a": "Gävle 1"}
