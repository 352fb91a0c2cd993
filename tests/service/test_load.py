"""Back-pressure: however much is sent, the queue stays bounded."""

import resource

import pytest

from loomd.service.inbox import MAX_MESSAGES
from tests.support.brokers import OPEN_TO_ALL, Mosquitto
from tests.support.shops import small_shop


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_with_no_window_at_the_broker_the_queue_is_bounded_and_nothing_is_lost(start_daemon, record, tmp_path):
    config = OPEN_TO_ALL.replace("max_inflight_messages 1000", "max_inflight_messages 60000")
    with Mosquitto(tmp_path / "broker", config) as broker:
        floor = record(broker.url, topics=["out/plan", "out/receipts/+"])
        daemon = start_daemon(broker.url, mqtt_version="3.1.1")
        first = floor.load(small_shop())["seq"]
        limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))  # so that nothing leaves the queue
        count = MAX_MESSAGES + 1000
        for number in range(count):
            sent = floor.publish("machines/A", {"id": number, "type": "machine.up"})
        sent.wait_for_publish(60)
        daemon.wait(lambda: daemon.metric("loomd_queued_events") >= MAX_MESSAGES)
        assert daemon.metric("loomd_queued_events") < MAX_MESSAGES + 100

        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
        assert floor.plan(first + count)["seq"] == first + count
        assert len([message for message in floor.messages if message.topic == "out/plan"]) < count / 10
