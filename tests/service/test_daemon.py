"""The daemon's ordinary work, as the floor sees it."""

import json
import socket
import time
from datetime import datetime

from tests.support.shops import NOW_MS, queues, routing, small_shop, varied_shop


def test_from_events_to_schedules_and_a_clean_stop(broker, start_daemon, record):
    floor = record(broker)
    daemon = start_daemon(broker)
    plan = floor.load(small_shop())
    assert floor.latest["out/status"] == {"state": "online"}
    assert (plan["stage"], plan["seq"], plan["objectives"]["makespan"]) == ("optimised", 3, 2400)
    assert plan["machines"] == {machine: floor.schedule(machine)["revision"] for machine in "AB"}
    assert floor.messages[-1].topic == "out/plan"

    first = queues(floor)["A"][0]
    floor.plan(floor.send("operation.started", on="A", order=first["order"], operation=first["operation"]))
    seq = floor.send("machine.down", on="B")
    repaired = floor.plan(seq, settled=False)
    assert (repaired["stage"], repaired["searching"]) == ("repaired", True)
    assert floor.plan(seq)["stage"] == "optimised"
    assert (floor.schedule("B")["state"], len(queues(floor)["A"])) == ("down", 8)
    assert queues(floor)["A"][0] == first | {"state": "running"}

    event = {"id": 7, "type": "order.hold", "order": "O3", "colour": "red"}
    accepted = floor.ask("orders", event)
    assert accepted == {"id": "7", "status": "accepted", "seq": seq + 1, "warnings": ["colour: unknown field, ignored"]}
    assert floor.ask("orders", dict(reversed(event.items()))) == accepted | {"status": "duplicate"}
    assert floor.ask("orders", event | {"order": "O2"})["reason"]["code"] == "id_reused"
    assert floor.ask("plant", {"id": 7, "type": "plant.update"})["seq"] == seq + 2  # ids are a topic's own

    assert daemon.get("/healthz")[0] == 200
    assert daemon.metric("loomd_events_total", type="order.hold") == 3
    assert daemon.stop() == 0
    floor.wait("out/status", lambda status: status["state"] == "offline")
    assert all(json.loads(line)["event"] for line in daemon.lines)


def test_rubbish_is_rejected_and_changes_nothing(mosquitto, start_daemon, record):
    floor = record(mosquitto.url)
    daemon = start_daemon(mosquitto.url)
    plan = floor.load(small_shop())
    loop = [step | {"after": [other]} for step, other in zip(routing(), ("crimp", "cut"), strict=True)]

    def upsert(*orders):
        return {"id": "e", "type": "orders.upsert", "orders": orders}

    for source, payload, code, named in [
        ("orders", b"", "empty_payload", "empty"),
        ("orders", b'{"id": "\xff"}', "invalid_utf8", "UTF-8"),
        ("orders", upsert({"id": "X", "product": "P", "quantity": float("nan")}), "invalid_json", "NaN"),
        ("orders", upsert({"id": "X", "product": "P", "quantity": -1}), "invalid_field", "orders[0].quantity"),
        ("orders", upsert({"id": "X", "product": "P"}, {"id": "Y", "product": "Q"}), "unknown_reference", "'Q'"),
        ("orders", upsert({"id": "X", "operations": loop}), "precedence_cycle", "cut"),
        ("orders", b" " * (8 << 20) + b"{}", "limit_exceeded", "8 MiB"),
        ("orders", {"id": "e", "type": "machine.down"}, "wrong_topic", "in/machines"),
        ("machines/Z", {"id": "e", "type": "machine.down"}, "unknown_reference", "'Z'"),
    ]:
        receipt = floor.ask(source, payload)
        assert (receipt["status"], receipt["reason"]["code"]) == ("rejected", code)
        assert named in receipt["reason"]["message"]
    floor.publish("x" * 65_520, b"{}")  # no receipt topic could hold this
    assert floor.latest["out/plan"] == plan
    assert floor.send("plant.update") == plan["seq"] + 1
    assert daemon.metric("loomd_rejections_total") == 10
    assert daemon.metric("loomd_broker_connects_total") == 1


def test_ids_stay_text(mosquitto, start_daemon, record):
    floor = record(mosquitto.url)
    daemon = start_daemon(mosquitto.url)
    name = "M/+#%\n\x00\x1b[2J'; DROP TABLE journal;--\"\uffff线"
    floor.load({"machines": [{"id": name}], "orders": [{"id": name, "operations": routing(machines=[name])}]})
    floor.plan(floor.send("machine.down", on=name, id=name))
    assert floor.schedule(name)["machine"] == name
    assert floor.ask("orders", {"id": name, "type": "order.cancel"})["id"] == name
    assert daemon.wait(lambda: daemon.logged("event rejected"))[0]["id"] == name
    assert daemon.get("/metrics")[0] == 200


def test_a_burst_costs_one_search_and_the_next_starts_from_its_front(mosquitto, start_daemon, record):
    floor = record(mosquitto.url)
    daemon = start_daemon(mosquitto.url, budget=1.5)
    shop = varied_shop()
    floor.publish("plant", {"id": "p", "type": "plant.update", "machines": shop["machines"]})
    for order in shop["orders"]:
        floor.publish("orders", {"id": order["id"], "type": "orders.upsert", "orders": [order]})
    front = floor.plan(1 + len(shop["orders"]))["front"]
    assert len(front) > 2
    assert daemon.metric("loomd_searches_total", outcome="completed") == 1

    before = daemon.metric("loomd_search_warm_starts_total")
    floor.plan(floor.send("order.cancel", order="O0"))
    assert daemon.metric("loomd_search_warm_starts_total") - before > 2


def test_a_steady_stream_of_news_does_not_starve_the_search(mosquitto, start_daemon, record):
    floor = record(mosquitto.url)
    daemon = start_daemon(mosquitto.url, budget=0.3)
    floor.load(varied_shop())
    since, deadline = len(floor.messages), time.monotonic() + 60
    while not any(m.topic == "out/plan" and m.body["stage"] == "optimised" for m in floor.messages[since:]):
        assert time.monotonic() < deadline
        floor.send("order.hold", order="O1")
        floor.send("order.resume", order="O1")
    assert daemon.metric("loomd_searches_total", outcome="completed") >= 2


def test_on_the_wall_clock_time_alone_releases_work(mosquitto, start_daemon, record):
    floor = record(mosquitto.url)
    start_daemon(mosquitto.url, clock="wall", release_window_s=60)
    assert floor.ask("clock", {"id": "c", "type": "clock.set", "time": NOW_MS})["reason"]["code"] == "conflict"
    release = int(time.time()) + 63
    order = {"id": "O", "operations": routing(machines="A"), "release": release * 1000}
    floor.load({"machines": [{"id": "A"}], "orders": [order]})
    schedule = floor.wait(
        "out/machines/A/schedule", lambda body: any(slot["state"] == "released" for slot in body["operations"])
    )
    assert datetime.fromisoformat(schedule.body["time"]).timestamp() >= release - 60


def test_a_quote_is_answered_and_leaves_the_plan_alone(mosquitto, start_daemon, record):
    floor = record(mosquitto.url)
    start_daemon(mosquitto.url)
    plan = floor.load(small_shop())
    request = {"id": "q/1", "type": "quote.request", "order": {"id": "N", "product": "P"}}
    for status in ("accepted", "duplicate"):
        since = len(floor.messages)
        assert floor.ask("planner", request)["status"] == status
        assert floor.wait("out/quotes/q%2F1", since=since).body["finish"] == "2027-03-26T07:00:00+00:00"
    assert floor.plan(plan["seq"] + 1)["machines"] == plan["machines"]


def test_three_daemons_share_a_broker(mosquitto, start_daemon, record, tmp_path):
    areas = {"site/a": 1, "site/a/b": 2, "site/ab": 3}
    daemons = [
        start_daemon(mosquitto.url, prefix=p, state_dir=tmp_path / str(n), ready=False) for p, n in areas.items()
    ]
    floors = [record(mosquitto.url, prefix=prefix) for prefix in areas]
    for daemon, floor, orders in zip(daemons, floors, areas.values(), strict=True):
        daemon.wait_ready()
        floor.load(small_shop(orders))
    daemons[0].kill()
    floors[0].wait("out/status", lambda status: status["state"] == "lost")
    for daemon, floor, orders in zip(daemons[1:], floors[1:], (2, 3), strict=True):
        plan = floor.plan(floor.send("plant.update"))
        assert (plan["seq"], plan["objectives"]["total_load"]) == (4, 1200 * orders)
        assert floor.latest["out/status"] == {"state": "online"}
        assert daemon.metric("loomd_broker_connects_total") == 1


def test_the_plant_file_brings_only_its_own_changes(mosquitto, start_daemon, record, tmp_path):
    path, shop = tmp_path / "plant.json", small_shop()
    path.write_text(json.dumps(shop))
    floor = record(mosquitto.url)
    daemon = start_daemon(mosquitto.url, "--plant", path)
    assert floor.plan(3)["time"] == shop["now"]
    floor.send("machine.remove", machine="B")
    floor.send("order.cancel", order="O0")
    daemon.stop()

    shop["machines"].append({"id": "C"})
    path.write_text(json.dumps(shop))
    daemon.start()
    plan = floor.plan(6)
    assert (plan["seq"], set(plan["machines"]), plan["objectives"]["total_load"]) == (6, {"A", "C"}, 3600)
    daemon.stop()

    shop["orders"].append({"id": "N", "product": "nothing"})
    path.write_text(json.dumps(shop))
    assert daemon.start(ready=False).wait_exit() == 1
    assert "nothing" in daemon.output
    assert "Traceback" not in daemon.output


def test_systemd_hears_ready_and_the_watchdog_with_no_broker(start_daemon, mosquitto):
    mosquitto.stop()
    address = f"loomd-test-{mosquitto.port}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" + address)
        systemd.settimeout(60)
        daemon = start_daemon(mosquitto.url, ready=False, env={"NOTIFY_SOCKET": "@" + address})
        assert [systemd.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    assert daemon.stop() == 0
