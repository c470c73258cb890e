"""Turns untrusted bytes into an XML tree, within the limits and without reading anything else."""

import codecs
import re

from lxml import etree

from sluss_core.reasons import Refused
from sluss_esmp import limits, rules
from sluss_esmp.forms import quoted

_HEAD_BYTES = 32_768
_LONGEST_NAME = 80
_SHORTEST_NODE = len("<a/>")

_STARTS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
)
_SINGLE_BYTE = {"iso8859-1", "iso8859-15", "cp1252"}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_LATE_DECLARATION = re.compile(rb"(\s++)(<\?xml\s[^>]*+>)")
_DOCTYPE = re.compile(rb"(?:\s++|(?><\?.*?\?>)|(?><!--.*?-->))*+<!DOCTYPE", re.DOTALL)
# Each element's tag repeats its namespace, so a long one would multiply the document's size.
_LONG_NAMESPACE = re.compile(
    rb"""xmlns(?:[^=<>]{200}|[^=<>]{0,200}+=\s*+(?:"[^"]{256}|'[^']{256}))"""
)
_ROOT = re.compile(rb"<[\w:.-]{1,80}_MarketDocument\b")


def screened(data: bytes) -> bytes:
    """The document in UTF-8, if it is safe to parse."""
    if len(data) > limits.MOST_BYTES:
        raise _too_large(f"is larger than {limits.MOST_BYTES // 2**20} MB")
    data = _utf8(data, "strict")
    if doctype := _DOCTYPE.match(data):
        line = data.count(b"\n", 0, doctype.end()) + 1
        raise Refused(rules.DTD.because("remove the DOCTYPE: a DTD is never read", line=line))
    if len(data) > limits.MOST_NODES * _SHORTEST_NODE and _nodes(data) > limits.MOST_NODES:
        raise _too_large(f"has more than {limits.MOST_NODES:,} elements and attributes")
    return data


def parse(data: bytes) -> etree._Element:
    """The root element of a screened document, without comments."""
    if _LONG_NAMESPACE.search(data):
        raise Refused(rules.LIMIT.because("a namespace is longer than 255 characters", line=1))
    try:
        return etree.fromstring(data, _parser(recover=False))
    except etree.XMLSyntaxError as error:
        raise _malformed(data, error) from None


def parse_head(data: bytes) -> etree._Element | None:
    """As much of the document's beginning as makes sense."""
    try:
        head = _utf8(data[:_HEAD_BYTES], "replace")
    except Refused:
        head = data[:_HEAD_BYTES]
    if b"<!DOCTYPE" in head:
        root = _ROOT.search(head)
        head = head[root.start() :] if root else b""
    try:
        return etree.fromstring(head, _parser(recover=True))
    except etree.XMLSyntaxError:
        return None


def local_name(node: etree._Element) -> str:
    return str(node.tag).rpartition("}")[2].rpartition(":")[2][:_LONGEST_NAME]


def _parser(*, recover: bool) -> etree.XMLParser:
    return etree.XMLParser(
        encoding="utf-8",
        recover=recover,
        resolve_entities=False,
        no_network=True,
        collect_ids=False,
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
    )


def _nodes(data: bytes) -> int:
    """At least the number of nodes, without parsing."""
    rough = data.count(b"<") + data.count(b"=")
    return rough if rough <= limits.MOST_NODES else rough - data.count(b"</")


def _utf8(data: bytes, errors: str) -> bytes:
    encoding = _encoding(data)
    if encoding != "utf-8":
        try:
            # The parser would skip a second byte order mark, and read a DOCTYPE behind it.
            data = data.decode(encoding, errors).lstrip("\ufeff").encode()
        except UnicodeDecodeError as error:
            raise _misencoded(data, error) from None
    # Pasting often leaves a blank line above the declaration. Moving it keeps line numbers.
    if late := _LATE_DECLARATION.match(data):
        return late[2] + late[1] + data[late.end() :]
    return data


def _encoding(data: bytes) -> str:
    for start, encoding in _STARTS:
        if data.startswith(start):
            return encoding
    declared = _DECLARED.match(data)
    name = declared[1].decode() if declared else "utf-8"
    try:
        encoding = codecs.lookup(name).name
    except LookupError:
        encoding = name
    if encoding in _SINGLE_BYTE:
        return encoding
    # .NET declares UTF-16 in any string, whatever it is then saved as.
    if encoding in ("utf-8", "ascii", "utf-16"):
        return "utf-8"
    raise Refused(rules.ENCODING.because(f"{name} is not read; save the file as UTF-8", line=1))


def _misencoded(data: bytes, error: UnicodeDecodeError) -> Refused:
    return Refused(
        rules.ENCODING.because(
            f"byte {error.start:,} is not valid {error.encoding.upper()}; save the file as UTF-8, "
            "or name its encoding in the XML declaration",
            line=data.count(b"\n", 0, error.start) + 1,
        )
    )


def _too_large(cause: str) -> Refused:
    return Refused(rules.LIMIT.because(f"the document {cause}; split it", line=1))


def _malformed(data: bytes, error: etree.XMLSyntaxError) -> Refused:
    line = error.lineno or 1
    if not (start := data.lstrip()[:40]).startswith(b"<"):
        found = f"starts with {quoted(start.decode(errors='replace'))}" if start else "is empty"
        return Refused(rules.XML.because(f"this is not XML: it {found}", line=1))
    try:
        data.decode()
    except UnicodeDecodeError as wrong_byte:
        return _misencoded(data, wrong_byte)
    if "Excessive depth" in error.msg:
        text = f"elements are nested more than {limits.DEEPEST_NESTING} deep"
        return Refused(rules.LIMIT.because(text, line=line))
    cause = " ".join(error.msg.split())[:200]
    return Refused(rules.XML.because(f"this is not well-formed XML: {cause}", line=line))
