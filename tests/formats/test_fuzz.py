"""Damaged files give a shop or a FileError, and nothing else. LOOMD_FUZZ_EXAMPLES makes the runs longer."""

import csv
import io
import json
import os

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from loomd.formats.events import load_shop
from loomd.formats.text import FileError
from tests.support.files import ROUTINGS, workbook

fuzz = settings(
    max_examples=int(os.environ.get("LOOMD_FUZZ_EXAMPLES", 100)),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

PLANT = {
    "now": "2027-03-26T06:00:00+01:00",
    "timezone": "Europe/Berlin",
    "calendars": {"d": {"shifts": [{"days": ["mon"], "from": "06:00", "to": "14:00"}], "closed": ["2027-03-29"]}},
    "machines": [{"id": "N", "calendar": "d", "changeovers": [{"seconds": 5}], "downtime": [{"from": 0, "to": 5000}]}],
    "products": [{"id": "Q", "operations": [{"id": "a", "after": [], "options": [{"machine": "N", "unit_s": 1.5}]}]}],
    "orders": [{"id": "A", "product": "Q", "quantity": 5, "due": "2027-03-30"}],
}
ORDER_ROWS = [["order", "product", "qty", "release", "due", "weight"], ["A", "P", "5", "", "26/03/2027 14:00", "1.5"]]
ROUTING_ROWS = [
    ["product", "operation", "machine", "fixed_s", "unit_s", "after", "family", "lag_s", "pausable"],
    ["P", "a", "M", "60", "4.5", "", "0.5", "1 min", "no"],
    ["P", "b", "M", "0:01:00", "2", "a", "", "", ""],
]
SCRAPS = [
    *"\"'\n\0,;.:/-+e09{}[] #=é线\u0663²",
    "1e999",
    "9" * 30,
    "null",
    "31/12/9999",
    "24:00",
    " pm",
    "Z",
    "min",
    "a",
    "b",
]
scraps = st.lists(st.sampled_from(SCRAPS), max_size=5).map("".join)


def as_csv(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


SAMPLES = {
    "a_fjs": b"2 3 1.5\n2 2 1 5 3 4 1 2 7\n1 1 3 0\n",
    "a_json": json.dumps(PLANT, indent=1).encode(),
    "orders_csv": as_csv(ORDER_ROWS).encode(),
    "routings_csv": as_csv(ROUTING_ROWS).encode(),
    "a_xlsx": workbook(Orders=ORDER_ROWS, Routings=ROUTING_ROWS),
}


def assert_read_or_refused(folder, **files):
    try:
        document = folder.read(base_csv=ROUTINGS, **files)
        shop = load_shop(document, 1_800_000_000)
    except FileError as error:
        assert error.problems
        assert all(0 < len(problem) < 2000 for problem in error.problems)
    else:
        assert list(shop.orders) == [order.id for order in document.orders]


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_sound(folder, name):
    assert load_shop(folder.read(base_csv=ROUTINGS, **{name: SAMPLES[name]}), 1_800_000_000).machines


@pytest.mark.parametrize("name", SAMPLES)
@fuzz
@given(data=st.data())
def test_damaged_bytes(folder, name, data):
    content = bytearray(SAMPLES[name])
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.integers(0, 4))] = data.draw(scraps.map(str.encode) | st.binary(max_size=3))
    assert_read_or_refused(folder, **{name: bytes(content)})


@fuzz
@given(data=st.data(), as_workbook=st.booleans())
def test_odd_cells(folder, data, as_workbook):
    rows = [row[:] for row in data.draw(st.sampled_from([ORDER_ROWS, ROUTING_ROWS]))]
    typed = st.floats(-1e20, 1e20) | st.integers() | st.booleans() | st.datetimes() | st.times() | st.dates()
    for _ in range(data.draw(st.integers(1, 3))):
        row = data.draw(st.sampled_from(rows[1:]))
        at = data.draw(st.integers(0, len(row) - 1))
        text = scraps.map(lambda scrap: scrap.replace("\0", ""))
        row[at] = data.draw(text | text.map(str(row[at]).__add__) | typed)
    assert_read_or_refused(folder, a_table=workbook(S=rows) if as_workbook else as_csv(rows))


@fuzz
@given(data=st.data())
def test_odd_json_values(folder, data):
    holder = plant = json.loads(json.dumps(PLANT))
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not (isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 4))):
            break
        holder = holder[key]
    atoms = st.none() | st.booleans() | st.integers() | st.floats() | scraps
    keys = st.sampled_from(["id", "operations", "options", "from"]) | scraps
    holder[key] = data.draw(st.recursive(atoms, lambda v: st.lists(v) | st.dictionaries(keys, v), max_leaves=4))
    assert_read_or_refused(folder, a_json=json.dumps(plant))


@fuzz
@given(
    orders=st.dictionaries(st.text('07a,;"|/ é线', max_size=6).map("0{}1".format), st.integers(1, 10**6), min_size=1),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_whatever_is_saved_is_read_back(folder, orders, separator, encoding):
    mark = "." if separator == "," else ","
    rows = [("Qty", "Order", "Product"), *((f"{n // 100}{mark}{n % 100:02}", name, "P") for name, n in orders.items())]
    document = folder.read(r_csv=ROUTINGS, o_csv=as_csv(rows, separator).encode(encoding))
    assert {order.id: order.quantity for order in document.orders} == {name: n / 100 for name, n in orders.items()}
