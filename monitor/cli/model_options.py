"""The options that give the survival model's parameters."""

from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.errors import InputError, quoted

if TYPE_CHECKING:
    from monitor.models import SurvivalParameters


class Preset(StrEnum):
    FLEET = "fleet"
    PAPER = "paper"


def optional(text: str) -> Any:
    return typer.Option(help=text, show_default=False)


def numbers_in(name: str, text: str | None) -> float | tuple[float, ...] | None:
    """One number or fraction, or several with commas between."""
    try:
        values = [
            float(top) / float(bottom or 1)
            for top, _, bottom in (part.partition("/") for part in (text or "").split(","))
            if text
        ]
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{name} is {quoted(text)}; expected a number") from None
    return tuple(values) if len(values) > 1 else values[0] if values else None


States = Annotated[int | None, optional("The number of conditions.")]
Scale = Annotated[float | None, optional("Weibull scale of wear, in years.")]
Shape = Annotated[float | None, optional("Weibull shape of wear.")]
Gamma = Annotated[float | None, optional("Each condition multiplies the hazard by exp(gamma).")]
RandomRate = Annotated[float | None, optional("Chance failures a year.")]
SojournScale = Annotated[
    str | None, optional("Weibull scale of the stay in a condition: one, or a list such as 30,20,10.")
]
SojournShape = Annotated[str | None, optional("Weibull shape of that stay: one, or a list.")]


def parameters_from(
    base: "SurvivalParameters", sojourn_scale: str | None, sojourn_shape: str | None, **given: Any
) -> "SurvivalParameters":
    given["sojourn_scale"] = numbers_in("--sojourn-scale", sojourn_scale)
    given["sojourn_shape"] = numbers_in("--sojourn-shape", sojourn_shape)
    return replace(base, **{name: value for name, value in given.items() if value is not None})
