"""What all tables of the cell file have in common."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from cellguard.cell.units import Unit, unit_named

# Far beyond any cell in any unit, and small enough that no square overflows.
LARGEST = 1e9


class Settings(BaseModel):
    """An immutable table that refuses unknown keys: a typo must never drop a margin."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _plain_name(text: str) -> str:
    name = text.strip()
    if not (0 < len(name) <= 100 and name.isprintable()):
        raise ValueError("expected a name of 1 to 100 printable characters")
    return name


def _any_spelling(value: object) -> object:
    return (unit_named(value) or value) if isinstance(value, str) else value


def _pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"expected a point as [x, y], got {value!r}")
    return value


Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Name = Annotated[str, AfterValidator(_plain_name)]
Point = Annotated[tuple[Number, Number], BeforeValidator(_pair)]
LengthUnit = Annotated[Unit, BeforeValidator(_any_spelling)]
