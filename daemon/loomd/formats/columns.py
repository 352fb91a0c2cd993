"""Which table a header row begins, and which column holds what."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

HEADER_SEARCH_ROWS = 50

Kind = Literal["orders", "routings"]

# Each column's other names. `priority` is no weight: there, 1 is usually the most important.
_SYNONYMS = {
    "order": "order id, order no, order nr, order number, order ref, work order, production order, job, job id, "
    "job no, job number, wo, auftrag, auftragsnummer, 订单, 订单号, 工单, 工单号",
    "product": "product id, product no, product number, product code, part, part id, part no, part number, item, "
    "item no, item number, item code, article, sku, artikel, produkt, 产品, 产品编号, 产品型号",
    "quantity": "qty, order qty, order quantity, pieces, pcs, lot size, batch size, menge, anzahl, 数量",
    "release": "release date, release time, released, earliest start, not before, freigabe, 投放日期, 最早开工",
    "due": "due date, due time, due by, due at, deadline, delivery date, liefertermin, termin, 交期, 交货期, 交货日期",
    "weight": "order weight, priority weight, importance, 权重",
    "operation": "operation id, operation no, operation number, op, op id, op no, step, arbeitsgang, vorgang, 工序",
    "machine": "machine id, machine no, work center, work centre, workstation, station, resource, maschine, "
    "arbeitsplatz, 设备, 机器",
    "fixed_s": "fixed, fixed time, setup, setup time, rüstzeit, 准备时间",
    "unit_s": "unit, unit time, time per unit, time per piece, per unit, per piece, cycle, cycle time, "
    "stückzeit, 单件时间",
    "after": "predecessor, predecessors, depends on, vorgänger, 紧前工序",
    "family": "setup family, changeover family, familie, rüstfamilie",
    "lag_s": "lag, lag time, wait, wait time, liegezeit, 等待时间",
    "pausable": "can pause",
}
_FIELDS: dict[Kind, tuple[str, ...]] = {
    "orders": ("order", "product", "quantity", "release", "due", "weight"),
    "routings": ("product", "operation", "machine", "fixed_s", "unit_s", "after", "family", "lag_s", "pausable"),
}
DURATIONS = ("fixed_s", "unit_s", "lag_s")
SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "秒"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "分钟"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "小时"), 3600),
}
PIECES = ("pc", "pcs", "piece", "pieces", "units", "ea", "st", "stk", "件", "个")
EXPECTED = "; ".join(f"{kind} have the columns {', '.join(fields)}" for kind, fields in _FIELDS.items())


def squeeze(text: str) -> str:
    """Only the letters and digits, in one case and width."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def _spellings() -> dict[str, tuple[str, int | None]]:
    """Each name with its field, and for a duration the seconds in the unit that it states."""
    found: dict[str, tuple[str, int | None]] = {}
    for field, synonyms in _SYNONYMS.items():
        for name in map(squeeze, (field, *synonyms.split(","))):
            found[name] = field, None
            if field == "quantity":
                found.update({name + unit: (field, None) for unit in PIECES})
    for name, (field, _) in list(found.items()):
        if field in DURATIONS:
            found.update(
                {name + link + unit: (field, size) for unit, size in SECONDS_IN.items() for link in ("", "in")}
            )
    return found


_SPELLINGS = _spellings()


@dataclass(frozen=True)
class Column:
    field: str
    index: int
    title: str  # as written
    unit: int | None  # seconds, if the title states a unit of time

    @property
    def rank(self) -> int:
        """A column that bears the field's own name wins over a synonym, and a stated unit over none."""
        return 2 if squeeze(self.title) == squeeze(self.field) else int(self.unit is not None)


def recognised(cells: Iterable[object]) -> list[Column]:
    return [
        Column(match[0], index, cell, match[1])
        for index, cell in enumerate(cells)
        if isinstance(cell, str) and 0 < len(cell) < 60 and (match := _SPELLINGS.get(squeeze(cell)))
    ]


def classify(columns: list[Column]) -> tuple[Kind, list[Column]] | None:
    """The kind of table that has these columns, and those of them that it uses."""
    fields = {column.field for column in columns}
    kind: Kind
    if fields >= {"product", "operation", "machine"} and fields & {"fixed_s", "unit_s"}:
        kind = "routings"
    elif (
        "order" in fields and len(fields.intersection(_FIELDS["orders"])) > 1 and not fields >= {"operation", "machine"}
    ):
        kind = "orders"
    else:
        return None
    return kind, [column for column in columns if column.field in _FIELDS[kind]]


def lacking(columns: list[Column]) -> str:
    """What keeps a row with these columns from being a header."""
    fields = {column.field for column in columns}
    if not fields & {"operation", "machine", *DURATIONS}:
        return "order" if "order" not in fields else "product"
    missing = [field for field in ("product", "operation", "machine") if field not in fields]
    return " or ".join(missing + ([] if fields & {"fixed_s", "unit_s"} else ["fixed_s", "unit_s"]))
