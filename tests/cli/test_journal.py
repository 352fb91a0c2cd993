"""`loomd journal`, `replay` and `backup`, beside a running daemon."""

import json

from typer.testing import CliRunner

from loomd.cli.main import app
from tests.support.shops import queues, small_shop


def run(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def test_why_did_the_plan_change_and_a_backup_that_restores(mosquitto, start_daemon, record, tmp_path):
    floor = record(mosquitto.url)
    daemon = start_daemon(mosquitto.url)
    state = ("--state-dir", daemon.state_dir)
    floor.load(small_shop() | {"timezone": "Europe/Berlin"})
    floor.plan(floor.send("clock.set", time="2027-03-26T14:02:30+01:00"))
    seq = floor.send("machine.down", on="A", reason="[red]jam\x1b[2J")
    floor.plan(seq)
    floor.send("clock.set", time="2027-03-26T15:00:00+01:00")
    plan = floor.plan(floor.send("machine.up", on="A"))

    listing = run("journal", *state, "--since", "14:02", "--until", "14:02")
    assert listing.index("A is down: [red]jam\\x1b[2J") < listing.index("4 operations moved to another machine")
    assert "A -> B" in listing
    assert "is up" not in listing
    assert "orders.upsert" not in listing
    records = map(json.loads, run("journal", *state, "--json").splitlines())
    assert [record["seq"] for record in records if "event" in record] == list(range(1, plan["seq"] + 1))

    def machine_a(*point):
        return json.loads(run("replay", *state, "--json", *point))["machines"][0]["state"]

    points = [("--seq", seq - 1), ("--seq", seq), ("--until", "14:02"), ("--until", "2027-03-26T13:01Z"), ()]
    assert [machine_a(*point) for point in points] == ["up", "down", "down", "up", "up"]
    assert "O3" in run("replay", *state)
    assert "there is no event 99" in run("replay", *state, "--seq", 99, status=1)
    assert "--until: must be a time" in run("replay", *state, "--until", "25:00", status=1)

    restored, work = tmp_path / "restored", queues(floor)
    restored.mkdir()
    run("backup", restored / "loomd.db", *state)
    assert "exists already" in run("backup", restored / "loomd.db", *state, status=1)
    daemon.kill()
    since = len(floor.messages)
    start_daemon(mosquitto.url, state_dir=restored)
    assert floor.plan(since=since)["seq"] == plan["seq"]
    assert queues(floor) == work


def test_a_wrong_folder_is_named_and_left_empty(tmp_path):
    for command in (["journal"], ["replay"], ["backup", tmp_path / "copy"]):
        assert "there is no store" in run(*command, "--state-dir", tmp_path, status=1)
        assert "too long" in run(*command, "--state-dir", tmp_path / ("long" * 100), status=1)
    assert list(tmp_path.iterdir()) == []
