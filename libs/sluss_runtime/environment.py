"""Reads settings from environment variables, and names each faulty one without quoting it."""

from typing import TypeVar

from pydantic import ValidationError
from pydantic_settings import BaseSettings

from sluss_core import rules
from sluss_core.reasons import Reason, Refused
from sluss_core.validation import refusal

S = TypeVar("S", bound=BaseSettings)


def read_environment(kind: type[S]) -> S:
    try:
        return kind()
    except ValidationError as error:
        prefix = kind.model_config.get("env_prefix", "")
        raise Refused(*(_unquoted(fault, prefix) for fault in refusal(error).reasons)) from None


def _unquoted(fault: Reason, prefix: str) -> Reason:
    """The value may be a secret."""
    variable = fault.subject and f"{prefix}{fault.subject}".upper()
    return rules.FIELD.because(fault.text.partition(", but is")[0], subject=variable)
