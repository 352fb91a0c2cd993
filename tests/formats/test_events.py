import pytest

from loomd.contract.parsing import parse_event
from loomd.contract.plant import Order, PlantDocument
from loomd.formats.documents import read_files
from loomd.formats.events import as_events
from loomd.formats.text import FileError
from loomd.shop.apply import apply, load
from loomd.shop.state import Shop
from tests.support.files import SHIFT


@pytest.fixture(scope="module")
def document():
    return read_files(SHIFT)


def test_a_plant_past_the_payload_limit_arrives_whole_in_several_events(document):
    events = as_events(document, "UTC", limit=5000)
    assert len(events) > 2
    expected, shop = load(document, 0), Shop()
    for event in events:
        assert len(event.payload) <= 5000
        apply(shop, parse_event(event.source, event.payload).event, None, expected.now)
    assert (shop.timezone, shop.calendars, shop.machines) == (expected.timezone, expected.calendars, expected.machines)
    assert (shop.products, shop.orders) == (expected.products, expected.orders)


def test_an_item_that_fits_no_event_is_named(document):
    with pytest.raises(FileError, match="product 'body' alone is past the payload limit"):
        as_events(document, "UTC", limit=1500)


@pytest.mark.parametrize(
    ("live_zone", "expected"),
    [("Europe/Berlin", [["X"], [], ["Y"]]), ("UTC", [[], ["Y", "X"]])],
    ids=["same zone", "new zone"],
)
def test_orders_that_only_the_daemon_can_check_go_first_unless_the_zone_changes(document, live_zone, expected):
    orders = (Order(id="Y", product="door"), Order(id="X", product="elsewhere"))
    events = as_events(document.model_copy(update={"orders": orders}), live_zone)
    assert [[order["id"] for order in event.body.get("orders", ())] for event in events] == expected


def test_an_empty_document_is_no_event():
    assert as_events(PlantDocument(), "UTC") == []
