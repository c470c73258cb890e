"""The rules that hold in every market."""

from sluss_core.reasons import Code, Rule

FIELD = Rule("input.field", Code.MISSING, "Each field of a file or message has a valid value.")
