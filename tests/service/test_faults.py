"""Real processes, killed, stalled, starved of disk and given bugs."""

import resource
import signal
import time
from datetime import datetime

import pytest

from tests.support import chaos
from tests.support.daemon import loomd
from tests.support.programs import wait_until
from tests.support.shops import NOW_MS, queues, small_shop, varied_shop

DAY_MS = 86_400_000


@pytest.fixture
def faults(tmp_path):
    (tmp_path / "faults").mkdir()
    return tmp_path / "faults"


@pytest.fixture
def start_faulty(start_daemon, mosquitto, faults):
    return lambda **settings: start_daemon(
        mosquitto.url, module="tests.service.faulty", env={"FAULTS": faults}, **settings
    )


def test_after_a_kill_the_floor_sees_the_same_plan(broker, start_daemon, record):
    floor = record(broker)
    daemon = start_daemon(broker)
    floor.load(varied_shop())
    event = {"id": "p", "type": "policy.set", "priority": ["total_load"]}
    floor.plan(floor.ask("planner", event)["seq"])
    # A search's front is fitted around the work that it released only by the next repair, as after a restart.
    before, work = floor.plan(floor.send("clock.set", time=NOW_MS)), queues(floor)
    assert any(slot["state"] == "released" for queue in work.values() for slot in queue)
    daemon.kill()
    floor.wait("out/status", lambda status: status["state"] == "lost")

    since = len(floor.messages)
    daemon.start()
    after = floor.plan(since=since)
    assert after["revision"] > before["revision"]
    assert [after[key] for key in ("seq", "objectives", "front")] == [
        before[key] for key in ("seq", "objectives", "front")
    ]
    assert queues(floor) == work
    assert floor.ask("planner", event)["status"] == "duplicate"
    assert '"priority": ["total_load"]' in loomd("replay", "--state-dir", daemon.state_dir, "--json").stdout


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_the_session_keeps_events_and_a_retained_one_is_applied_once(mosquitto, start_daemon, record, version):
    floor = record(mosquitto.url)
    daemon = start_daemon(mosquitto.url, mqtt_version=version)
    floor.load(small_shop())
    seq = floor.ask("machines/A", {"id": "kept", "type": "machine.down"}, retain=True)["seq"]
    floor.send("machine.up", on="A", id="forgotten")
    for day in range(1, 36):
        last = floor.plan(floor.send("clock.set", time=NOW_MS + day * DAY_MS), settled=False)["seq"]
    daemon.kill()

    floor.publish("orders", {"id": "meanwhile", "type": "order.cancel", "order": "O0"}).wait_for_publish(60)
    since = len(floor.messages)
    daemon.start()
    again = floor.wait("out/receipts/machines/A", since=since).body
    assert (again["status"], again["seq"]) == ("duplicate", seq)
    assert floor.wait("out/receipts/orders", since=since).body["seq"] == last + 1
    assert floor.ask("machines/A", {"id": "forgotten", "type": "machine.up"})["status"] == "accepted"  # it was trimmed


def test_a_broker_that_is_absent_then_forgets_then_stalls(mosquitto, start_daemon, record):
    mosquitto.stop()
    daemon = start_daemon(mosquitto.url, ready=False, keepalive_s=2)
    daemon.wait(lambda: "connection was refused" in daemon.get("/readyz")[1])
    assert daemon.get("/healthz")[0] == 200
    mosquitto.start()
    daemon.wait_ready()
    floor = record(mosquitto.url)
    plan, work = floor.load(small_shop()), queues(floor)

    mosquitto.kill()
    daemon.wait(lambda: daemon.get("/readyz")[0] == 503)
    mosquitto.start()
    floor = record(mosquitto.url)
    assert floor.plan() == plan
    assert (queues(floor), floor.latest["out/status"]) == (work, {"state": "online"})

    seq = floor.send("machine.down", on="A")
    mosquitto.process.send_signal(signal.SIGSTOP)  # the search's plan goes into a dead connection
    daemon.wait(lambda: daemon.get("/readyz")[0] == 503)
    mosquitto.process.send_signal(signal.SIGCONT)
    daemon.wait_ready()
    plan = floor.plan(floor.send("product.remove", product="P"))
    newcomer = record(mosquitto.url)
    assert newcomer.plan(seq)["machines"] == plan["machines"]
    for machine, revision in plan["machines"].items():
        assert newcomer.wait(f"out/machines/{machine}/schedule").body["revision"] == revision
    assert newcomer.wait("out/status").body == {"state": "online"}


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_disk_that_takes_no_writes_accepts_nothing_until_it_does(mosquitto, start_daemon, record):
    floor = record(mosquitto.url)
    daemon = start_daemon(mosquitto.url)
    plan = floor.load(small_shop())
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    since = len(floor.messages)
    for _ in range(2):
        floor.publish("machines/A", {"id": "d", "type": "machine.down"})
    daemon.wait(lambda: "disk" in daemon.get("/readyz")[1])
    assert (daemon.get("/readyz")[0], daemon.get("/healthz")[0]) == (503, 200)
    assert daemon.metric("loomd_store_writable") == 0
    assert floor.messages[since:] == []

    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
    daemon.wait_ready()
    floor.wait("out/receipts/machines/A", lambda receipt: receipt["status"] == "duplicate")
    assert floor.wait("out/receipts/machines/A").body["status"] == "accepted"
    assert floor.plan(plan["seq"] + 1)["objectives"]["makespan"] == 4800

    daemon.kill()
    daemon.start(ready=False)  # and the same at a start
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    daemon.wait(lambda: "disk" in daemon.get("/readyz")[1])
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
    daemon.wait_ready()
    assert floor.send("machine.up", on="A") == plan["seq"] + 2


def test_a_second_daemon_and_a_damaged_store_are_refused(mosquitto, start_daemon, record):
    daemon = start_daemon(mosquitto.url)
    record(mosquitto.url).load(small_shop())
    second = start_daemon(mosquitto.url, ready=False)
    assert second.wait_exit() == 1
    assert "another loomd is running" in second.output
    assert daemon.metric("loomd_broker_connects_total") == 1

    daemon.stop()
    path = daemon.state_dir / "loomd.db"
    damaged = path.read_bytes()[:4096] + b"\xff" * 8192 + path.read_bytes()[12288:]
    path.write_bytes(damaged)
    assert daemon.start(ready=False).wait_exit() == 1
    assert "is damaged" in daemon.output
    assert "Traceback" not in daemon.output
    assert path.read_bytes() == damaged


def test_two_daemons_on_one_prefix_name_the_cause(mosquitto, start_daemon, tmp_path):
    daemons = [start_daemon(mosquitto.url, state_dir=tmp_path / name, ready=False) for name in "ab"]
    assert wait_until(lambda: any("another loomd use the same prefix" in daemon.output for daemon in daemons))


def test_bugs_cost_one_event_or_one_search_and_never_the_daemon(mosquitto, start_faulty, faults, record):
    floor = record(mosquitto.url)
    daemon = start_faulty()
    (faults / "search-raises").touch()
    plan = floor.load(small_shop())
    assert (plan["stage"], plan["objectives"]["total_load"]) == ("repaired", 4800)
    assert daemon.metric("loomd_searches_total", outcome="failed") >= 1

    (faults / "search-raises").rename(faults / "search-hangs")
    assert floor.plan(floor.send("order.cancel", order="O3"))["stage"] == "repaired"
    assert daemon.metric("loomd_searches_total", outcome="hung") == 1
    (faults / "search-hangs").unlink()

    receipt = floor.ask("orders", {"id": "poison", "type": "order.cancel", "order": "O0"})
    assert receipt["reason"]["code"] == "internal_error"

    floor.send("orders.upsert", orders=[{"id": "poison", "product": "P"}])
    daemon.wait(lambda: "planning fails" in daemon.get("/readyz")[1])
    daemon.kill()
    daemon.start(ready=False)
    plan = floor.plan(floor.send("order.cancel", order="poison"))
    assert (set(plan["machines"]), plan["objectives"]["total_load"]) == ({"A", "B"}, 3600)
    daemon.wait_ready()

    assert daemon.get("/healthz")[0] == 200
    (faults / "link-dies").touch()
    daemon.wait(lambda: daemon.get("/healthz") == (503, "the broker thread has died\n"))


def test_the_wall_clock_jumps_either_way(mosquitto, start_faulty, faults, record):
    floor = record(mosquitto.url)
    start_faulty(clock="wall")
    shop = small_shop()
    del shop["now"]
    floor.load(shop)
    event = {"id": "before", "type": "order.cancel", "order": "O3"}
    floor.plan(floor.ask("orders", event)["seq"])
    for years in (10, -3, 0):
        shift, since = years * 365 * 86_400, len(floor.messages)
        (faults / "next").write_text(str(shift))
        (faults / "next").rename(faults / "clock")

        def is_now(stamp, shift=shift):
            return abs(datetime.fromisoformat(stamp).timestamp() - time.time() - shift) < 300

        floor.wait("out/plan", lambda plan: is_now(plan["time"]), since)
        assert floor.plan(floor.send("plant.update"))["objectives"]["total_load"] == 3600
        assert is_now(min(queue[0]["start"] for queue in queues(floor).values()))
    assert floor.ask("orders", event)["status"] == "duplicate"
    revisions = [message.body["revision"] for message in floor.messages if message.topic == "out/plan"]
    assert revisions == sorted(revisions)


def test_chaos_in_short(mosquitto, kernels, tmp_path):
    calm = chaos.run(tmp_path / "calm", events=2000, cells=20)
    wild = chaos.run(tmp_path / "wild", events=2000, cells=20, daemon_kills=3, broker_kills=1)
    assert calm.faults == wild.faults == []
    assert wild.shop == calm.shop
    assert wild.shop.orders


def test_an_event_does_not_wait_for_a_finished_search_to_be_published(start_faulty, faults, mosquitto, record):
    floor = record(mosquitto.url)
    daemon = start_faulty()
    floor.load(small_shop())
    (faults / "ending-stalls").touch()
    seq = floor.send("machine.down", on="A")
    wait_until((faults / "stalled").exists)
    floor.publish("orders", {"id": "meanwhile", "type": "order.cancel", "order": "O0"})
    wait_until(lambda: daemon.metric("loomd_queued_events"))
    (faults / "ending-stalls").unlink()
    searched = floor.wait("out/plan", lambda plan: plan["seq"] >= seq and plan["stage"] == "optimised")
    assert searched.body["seq"] == seq + 1
