"""One file's or sheet's share of the plant, and where each of its values was written."""

from collections.abc import Callable
from dataclasses import dataclass, field

from loomd.contract.plant import PlantDocument

Address = tuple[str | int, ...]  # of a value in a plant document, such as ("orders", 2, "product")


@dataclass(frozen=True)
class Source:
    document: PlantDocument
    locate: Callable[[Address], str]  # such as "orders.csv, row 4, column B (product)"
    problems: list[str] = field(default_factory=list)  # if any, the document lacks the values that they are about
    is_table: bool = False
    is_benchmark: bool = False  # an .fjs file, whose times are plain numbers
