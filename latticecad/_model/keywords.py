"""Arguments as a flag or a Python keyword gives them. Both take the same values."""

from collections.abc import Sequence
from typing import Any, get_args

from latticecad._base.errors import InputError, blamed, unknown_name
from latticecad._model.target import Family, Model
from latticecad._model.units import has_unit, plain_number, to_si


def number(value: object, field: str) -> Any:
    """Read an argument as a float. None stays None."""
    with blamed(field=field):
        return None if value is None else plain_number(value)


def whole(value: object, field: str) -> Any:
    """Read an argument as a whole number. None stays None."""
    if (found := number(value, field)) is not None and found % 1:
        raise InputError(f"give a whole number, not {found:g}.", field=field)
    return None if found is None else int(found)


def millimetres(value: object, field: str) -> Any:
    """Read a length in mm from text like "2.5 mm" or from a bare number. None stays None."""
    with blamed(field=field):
        return 1e3 * to_si(value, "length") if has_unit(value) else number(value, field)


def checked_loss_factor(value: object) -> Any:
    """Read a loss factor, which lies from 0 to 1. None stays None."""
    if (loss := number(value, "loss_factor")) is not None and not 0 <= loss <= 1:
        raise InputError("give a value from 0 to 1, like 0.03.", field="loss_factor")
    return loss


def one_of(value: object, known: Sequence[str], field: str) -> Any:
    """Read one of the ``known`` words, in any letter case. None stays None."""
    word = None if value is None else str(value).strip().lower()
    if word is not None and word not in known:
        raise InputError(unknown_name(field, word, known), field=field)
    return word


def checked_family(family: str | None) -> Family | None:
    shear = str(family).strip().lower() == "shear"
    return one_of("bending" if shear else family, get_args(Family)[:3], "family")


def checked_model(model: str | None) -> Model | None:
    return one_of(model, get_args(Model), "model")
