import json

import pytest

from loomd.contract.plant import Machine, Order
from tests.support.files import ROUTINGS

PLANT = {
    "timezone": "Europe/Berlin",
    "calendars": {"days": {"shifts": [{"from": "06:00", "to": "14:00"}]}},
    "machines": [{"id": "M", "calendar": "days", "changeovers": [{"to": "0,5", "seconds": 60}]}],
    "products": [{"id": "Tür", "operations": [{"id": "cut", "options": [{"machine": "M", "unit_s": 1}]}]}],
    "orders": [{"id": "A", "product": "Tür", "quantity": 5, "weight": 3, "due": "2027-03-26"}],
}
TEXT = json.dumps(PLANT, ensure_ascii=False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plant_document_in_any_encoding_and_under_any_name(folder, encoding):
    assert folder.read(plant_txt=TEXT.encode(encoding)) == folder.read(plant_json=TEXT)


def test_tables_add_to_a_plant_document_and_change_its_orders(folder):
    document = folder.read(
        orders_csv="order,product\nB,P\n",
        plant_json=TEXT,
        routings_csv=ROUTINGS + "P,cut,N,12\n",
        changes_csv="order,qty,due\nA,7,\n",
    )
    assert document.timezone == "Europe/Berlin"
    assert document.machines == (Machine(**PLANT["machines"][0]), Machine(id="N"))
    assert document.orders == (Order(id="B", product="P"), Order(id="A", product="Tür", quantity=7, weight=3))
    assert folder.warnings == [
        "routings.csv, row 3, column C (machine): the plant has no machine 'N', so it is added as always open"
    ]


def test_a_family_keeps_its_comma_if_the_changeovers_write_it_so(folder):
    document = folder.read(plant_json=TEXT, r_csv="product;operation;machine;unit_s;family\nP;a;M;1;0,5\nP;b;M;1;1,5\n")
    assert [operation.family for operation in document.products[1].operations] == ["0,5", "1.5"]


def test_all_faults_of_a_document_come_at_once_with_their_lines(folder):
    text = """{
      "machines": [{"id": "M", "calendar": "nights"},
                   {"id": "M"}],
      "products": [{"id": "P", "operations": []}],
      "orders": [
        {"id": "A", "product": "P", "colour": "red"},
        {"id": "B", "product": "P",
         "quantity": -1},
        {"id": "C", "product": "Q", "weight": 1, "weight": 2},
        {"id": "D", "operations": [{"id": "cut", "after": ["x"], "options": [
          {"machine": "m"}]}]}]}"""
    assert folder.problems(p_json=text) == [
        "p.json, line 9: 'weight' is given twice",
        "p.json, line 4, products[0].operations: must not be empty",
        "p.json, line 8, orders[1].quantity: must be greater than 0",
        "p.json, line 3, machines[1].id: 'M' is listed twice",
        "p.json, line 2, machines[0].calendar: there is no calendar 'nights'",
        "p.json, line 11, orders[3].operations[0].options[0].machine: there is no machine 'm'; did you mean 'M'?",
        "p.json, line 10, orders[3].operations[0].after: there is no operation 'x'",
        "p.json, line 9, orders[2].product: there is no product 'Q'",
    ]
    assert folder.warnings == ["p.json, line 6, orders[0].colour: unknown field, ignored"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{\n"orders": [,]}', "line 2"),
        ("// plant\n{}", "JSON has no comments"),
        ('{"now": NaN}', "JSON has no NaN"),
        ("[]", "must be an object"),
        ('{\n"timezone": "Mars"}', "line 2, timezone: 'Mars' is not an IANA time zone"),
        pytest.param("[" * 100_000, "limit of 32", id="deep"),
    ],
)
def test_a_broken_document(folder, text, message):
    [problem] = folder.problems(p_json=text)
    assert message in problem


def test_epoch_seconds_are_warned_of(folder):
    folder.read(p_json='{"now": 1806040800}')
    assert "counts as milliseconds" in folder.warnings[0]


def test_the_machine_limit_counts_those_of_tables(folder):
    table = ROUTINGS + "".join(f"P,cut,M{n},1\n" for n in range(1000))
    assert folder.problems(r_csv=table) == ["1,001 machines are past the limit of 1,000"]
