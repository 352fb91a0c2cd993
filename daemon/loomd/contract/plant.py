"""The plant document and its parts, which events carry too."""

from datetime import date
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

from loomd.contract.limits import HORIZON_S, MAX_ID_LENGTH
from loomd.contract.moments import Moment


def _digits(value: object) -> object:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _not_bool(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not an IANA time zone, such as Europe/Berlin") from None
    return name


Id = Annotated[
    str,
    StringConstraints(min_length=1, max_length=MAX_ID_LENGTH),
    BeforeValidator(
        _digits, json_schema_input_type=Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH)] | int
    ),
]
Seconds = Annotated[float, Field(ge=0, le=HORIZON_S), BeforeValidator(_not_bool)]
Amount = Annotated[float, Field(ge=0, le=1e9), BeforeValidator(_not_bool)]
Quantity = Annotated[float, Field(gt=0, le=1e9), BeforeValidator(_not_bool)]
Weight = Annotated[float, Field(ge=0, le=1e6), BeforeValidator(_not_bool)]
TimeZone = Annotated[str, Field(max_length=MAX_ID_LENGTH), AfterValidator(_known_zone)]
TimeOfDay = Annotated[str, Field(pattern=r"^(([01]?[0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?|24:00(:00)?)$")]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, validate_by_name=True, serialize_by_alias=True)


class Shift(Model):
    """Local wall-clock times. A shift whose `to` is not after its `from` ends next day."""

    days: tuple[Weekday, ...] = Field(("mon", "tue", "wed", "thu", "fri", "sat", "sun"), description="Start days.")
    from_: TimeOfDay = Field(alias="from")
    to: TimeOfDay


class Calendar(Model):
    shifts: tuple[Shift, ...] = ()
    closed: tuple[date, ...] = Field((), description="Days on which no shift starts.")


class Changeover(Model):
    """The time to change from one family to another. `*` matches any family."""

    from_: Id = Field("*", alias="from")
    to: Id = "*"
    seconds: Seconds


class Downtime(Model):
    from_: Moment = Field(alias="from")
    to: Moment


class Machine(Model):
    id: Id
    calendar: Id | None = Field(None, description="Left out, the machine is always open.")
    changeovers: tuple[Changeover, ...] = ()
    downtime: tuple[Downtime, ...] = ()


class Option(Model):
    """A machine that can do an operation, in ceil(fixed_s + unit_s * quantity) seconds."""

    machine: Id
    fixed_s: Seconds = 0
    unit_s: Seconds = 0


class Operation(Model):
    id: Id
    options: tuple[Option, ...] = Field(min_length=1)
    after: tuple[Id, ...] | None = Field(None, description="Its predecessors. Left out, the previous operation.")
    family: Id | None = Field(None, description="Operations of one family need no changeover between them.")
    lag_s: Seconds = Field(0, description="Clock time that its successors wait after it ends.")
    pausable: bool = Field(True, description="Whether it may pause over closed time.")


class Product(Model):
    id: Id
    operations: tuple[Operation, ...] = Field(min_length=1)


class Order(Model):
    """A new order names a product or carries operations. A change keeps the fields that it leaves out."""

    id: Id
    product: Id | None = None
    operations: Annotated[tuple[Operation, ...], Field(min_length=1)] | None = None
    quantity: Quantity = 1
    weight: Weight = Field(1, description="What a second of lateness counts.")
    release: Moment | None = None
    due: Moment | None = Field(None, description="A bare date means the end of that day.")


class Plant(Model):
    timezone: TimeZone | None = None
    calendars: dict[Id, Calendar] = Field(default_factory=dict)
    machines: tuple[Machine, ...] = ()
    products: tuple[Product, ...] = ()


class PlantDocument(Plant):
    """A plant and its orders in one file."""

    now: Moment | None = Field(None, description="When `loomd solve` plans from; by default the present.")
    orders: tuple[Order, ...] = ()
