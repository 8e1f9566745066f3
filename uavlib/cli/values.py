"""From flags to the fields of records, and back."""

import argparse
from dataclasses import fields
from typing import Any

from ..errors import InputError


def flag_of(key: str) -> str:
    return "--" + key.replace("_", "-")


def given(args: argparse.Namespace, record: Any) -> dict[str, Any]:
    """The fields of the dataclass ``record`` whose flags were given."""
    return {field.name: value for field in fields(record) if (value := getattr(args, field.name)) is not None}


def settings(texts: list[str], flag: str, record: Any) -> dict[str, float]:
    """Read KEY=X settings, whose keys are the fields of the dataclass ``record``."""
    known, values = [field.name for field in fields(record)], {}
    for setting in texts:
        key, _, value = setting.partition("=")
        if key not in known:
            raise InputError(f"{flag} {setting}: the keys are {', '.join(known)}")
        try:
            values[key] = float(value)
        except ValueError:
            raise InputError(f"{flag} {setting}: the value must be a number") from None
    return values
