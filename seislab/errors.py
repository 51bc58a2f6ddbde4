"""The one error and the one warning that seislab gives about its input, and their helpers."""

import sys
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path

__all__ = ["InputError", "SeislabWarning"]

_PACKAGE = str(Path(__file__).parent)
_NAMES_SHOWN = 20


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class SeislabWarning(UserWarning):
    """A result was computed, but something about it needs the user's attention."""


def warn(message: str) -> None:
    """Give a `SeislabWarning` that points at the user's own line of code."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SeislabWarning, stacklevel=level)


def listed(names: Iterable[object]) -> str:
    """Names for a message, cut short if there are many."""
    unique = list(dict.fromkeys(map(str, names)))
    more = f" and {len(unique) - _NAMES_SHOWN} more" if len(unique) > _NAMES_SHOWN else ""
    return ", ".join(unique[:_NAMES_SHOWN]) + more


def require_positive(**values: float) -> None:
    """Raise an `InputError` for the first argument that is not a number above zero."""
    for name, value in values.items():
        if not isinstance(value, Real) or not value > 0:
            raise InputError(f"{name} is {value!r}. Give a number above zero.")


def require_whole(*, least: int = 1, **values: int) -> None:
    """Raise an `InputError` for the first argument that is not an integer of at least `least`."""
    for name, value in values.items():
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}.")
