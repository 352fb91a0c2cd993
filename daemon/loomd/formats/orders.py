"""The order table: a row an order."""

from loomd.contract.plant import Order, PlantDocument
from loomd.formats.source import Address, Source
from loomd.formats.tables import Table
from loomd.formats.text import shown


def read_orders(table: Table) -> Source:
    """A missing column leaves its field unset, so that a change keeps it. An empty cell sets the default."""
    orders: list[Order] = []
    rows: dict[str, int] = {}
    for row, values in table.records():
        name = values.pop("order", "")
        if name is None:
            table.report(row, "order", "is empty")
        elif name in rows:
            table.report(row, "order", f"order {shown(name)} is already in row {rows[name]}")
        elif name and ("product" in values or "product" not in table.columns):
            if values.get("quantity", 0) is None:
                table.warn(f"an empty quantity counts as 1 (row {row})")
            if values.get("product", "") is None:
                del values["product"]  # an order can't do without its routing
            fields = {
                field: Order.model_fields[field].default if value is None else value for field, value in values.items()
            }
            orders.append(Order(id=name, **fields))
            rows[name] = row

    def locate(address: Address) -> str:
        field = str(address[2]) if len(address) > 2 and address[2] != "id" else "order"
        return table.place(rows[orders[int(address[1])].id], field)

    return Source(PlantDocument(orders=tuple(orders)), locate, table.problems, is_table=True)
