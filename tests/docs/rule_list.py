"""Writes docs/rules.md from the rules in the source: `python -m tests.docs.rule_list`."""

from importlib import import_module
from itertools import groupby
from pathlib import Path

from sluss_core.reasons import Rule

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "rules.md"

_INTRODUCTION = """\
# Rules

Every refusal and every reason ends with a key from this list. The code is the ESMP reason code
that a document carries for it. `python -m tests.docs.rule_list` writes this page from the source.
"""


def all_rules():
    files = [file for top in ("libs", "services") for file in (ROOT / top).rglob("rules.py")]
    names = (".".join(file.relative_to(ROOT).with_suffix("").parts[1:]) for file in files)
    found = (value for name in names for value in vars(import_module(name)).values())
    return sorted({rule for rule in found if isinstance(rule, Rule)}, key=lambda rule: rule.key)


def page():
    lines = [_INTRODUCTION]
    for family, rules in groupby(all_rules(), lambda rule: rule.key.partition(".")[0]):
        lines += [f"## {family}\n", "| Key | Code | Rule |", "| --- | --- | --- |"]
        lines += [f"| `{rule.key}` | {rule.code} | {rule.statement} |" for rule in rules]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
