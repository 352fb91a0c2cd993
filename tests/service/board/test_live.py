"""The board of a real daemon, in a real browser."""

import json
import re
import signal

import pytest
from playwright.sync_api import expect

from tests.support.browser import details, drawn, point_at
from tests.support.daemon import loomd
from tests.support.scenarios import HOUR, at, operation, order

PLANT = {
    "now": at(0),
    "timezone": "Asia/Tokyo",
    "machines": [{"id": "A"}, {"id": "B"}],
    "orders": [
        order("one", operation("cut", HOUR, "A"), operation("sew", HOUR, "B"), quantity=12, due=at(HOUR + 1800)),
    ],
}
HOSTILE = [
    "<img src=x onerror=alert(1)>",
    "</script><script>alert(2)</script><!--",
    "\"'&amp; ${alert(3)} \\g<0> \u202e\u2028线束",
    "__proto__",
    "../a?b=c#d%2F+ e",
]


@pytest.fixture
def daemon(mosquitto, start_daemon):
    return start_daemon(mosquitto.url)


@pytest.fixture
def floor(mosquitto, daemon, record):
    return record(mosquitto.url)


def figure(page, name):
    return page.locator("#figures div", has=page.get_by_text(name, exact=True)).locator("dd")


def test_both_pages_follow_the_floor_without_reloading(daemon, floor, visit):
    page, tablet = visit(daemon.url), visit(f"{daemon.url}/machine?id=A")
    expect(page.get_by_text("No machines yet")).to_be_visible()
    expect(tablet.locator("#notice")).to_contain_text("no machine with this id")
    page.evaluate("window.sameLoad = true")

    floor.load(PLANT)
    expect(page.locator("#time")).to_have_text("09:00")
    expect(page.locator("#orders li")).to_contain_text(["one30 min latefinishes 11:00 · due 10:302 h processing"])
    expect(tablet.locator("#jobs li")).to_contain_text(["one cut09:00 – 10:0012 × piecesparts readylatereleased"])  # noqa: RUF001
    assert tablet.locator("#jobs .what").evaluate("(node) => parseFloat(getComputedStyle(node).fontSize)") >= 40

    floor.send("operation.started", on="A", order="one", operation="cut")
    floor.send("clock.set", time=at(600))
    expect(page.locator("#time")).to_have_text("09:10")
    expect(page.locator(".machine").first).to_contain_text("running")
    expect(tablet.locator("#jobs .tag.running")).to_be_visible()
    assert "Now" in [text["text"] for text in drawn(page)["texts"]]

    floor.send("machine.down", on="B", reason="needle broke")
    expect(figure(page, "Blocked")).to_have_text("1")
    expect(figure(page, "Machines down")).to_have_text("1")
    expect(page.locator("#orders li")).to_contain_text([re.compile("oneblocked.*sew cannot be planned.*B")])
    expect(page.locator("#events li").first).to_contain_text("needle broke")
    expect(page.locator("#events .why").first).not_to_be_empty()
    point_at(page, 1, 0.7)
    assert details(page) == {
        "Machine": "B",
        "Down since": "09:10",
        "Expected back": "not known",
        "Reason": "needle broke",
    }

    floor.send("machine.down", on="A")
    expect(tablet.locator("#notice")).to_have_text("Down since 09:10")
    expect(tablet.locator("#jobs li")).to_contain_text([re.compile(r"one cut09:00 . \?.*interrupted")])
    floor.ask("orders", {"id": "bad", "type": "order.cancel", "order": "nine"})
    expect(page.locator("#events li").first).to_contain_text(re.compile("rejected.*there is no order 'nine'"))
    assert page.evaluate("window.sameLoad")


def test_a_banner_says_when_the_data_is_stale_and_why(mosquitto, daemon, floor, visit):
    floor.load(PLANT)
    page, tablet = visit(daemon.url), visit(f"{daemon.url}/machine?id=A")
    banner = page.get_by_role("alert")
    expect(page.locator("#pulse")).to_have_text("Live")
    expect(tablet.locator("#pulse")).to_have_text("Live")
    expect(banner).to_be_hidden()

    daemon.process.send_signal(signal.SIGSTOP)  # it hangs: requests neither fail nor return
    for watcher in (page, tablet):
        expect(watcher.get_by_role("alert")).to_have_text(
            "This plan may be out of date: no answer from loomd since Mon 22 Mar 09:00"
        )
    expect(page.locator(".machine")).to_have_count(2)
    daemon.process.send_signal(signal.SIGCONT)
    expect(banner).to_be_hidden()

    mosquitto.kill()
    expect(banner).to_contain_text("broker")
    mosquitto.start()
    expect(banner).to_be_hidden()

    daemon.kill()
    expect(banner).to_contain_text("no answer from loomd")


def test_hostile_ids_stay_text(daemon, floor, visit, tmp_path):
    plant = {
        "now": at(0),
        "machines": [{"id": text} for text in HOSTILE],
        "products": [{"id": text, "operations": [operation(text, HOUR, text)]} for text in HOSTILE],
        "orders": [{"id": text, "product": text, "due": at(60)} for text in HOSTILE],
    }
    floor.load(plant)
    floor.plan(floor.send("machine.down", on=HOSTILE[0], reason=HOSTILE[1], until=at(600)))
    (tmp_path / "plant.json").write_text(json.dumps(plant))
    assert (
        loomd("solve", tmp_path / "plant.json", "--generations", 1, "--gantt", tmp_path / "plan.html").returncode == 0
    )

    for url in ((tmp_path / "plan.html").as_uri(), daemon.url):
        page = visit(url)
        expect(page.locator(".machine")).to_have_count(len(HOSTILE))
        assert page.locator(".machine bdi").all_text_contents() == HOSTILE
        assert sorted(page.locator("#orders b").all_text_contents()) == sorted(HOSTILE)
        for row, text in enumerate(HOSTILE):
            page.mouse.click(*point_at(page, row, 0.35))
            assert {details(page)[name] for name in ("Order", "Product", "Operation", "Machine")} == {text}
            assert page.locator("#selected b").text_content() == text
        expect(page.locator("body img, body script")).to_have_count(0)

    expect(page.locator("#events li").first).to_contain_text(HOSTILE[0])
    for link, text in zip(
        page.locator(".machine").evaluate_all("(all) => all.map((a) => a.href)"), HOSTILE, strict=True
    ):
        page.goto(link)
        assert page.locator("#jobs b").text_content() == text
        assert page.locator("#name").text_content() == text
        expect(page.locator("body img, body script")).to_have_count(0)


def test_a_board_that_was_moved_and_left_returns_to_now(daemon, floor, visit):
    floor.load(PLANT)
    page = visit(daemon.url)
    page.clock.install()
    page.locator("#orders button").click()
    page.get_by_label("Zoom in").click()
    following = page.get_by_text("Follow now")
    expect(following).to_have_attribute("aria-pressed", "false")
    expect(page.locator("#selected")).to_contain_text("one")
    page.clock.fast_forward("05:01")
    expect(following).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#selected")).to_be_empty()
