"""A broker for the demo and the tests, with nothing to install."""

import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from loomd.contract.limits import MAX_PAYLOAD_BYTES
from loomd_sim.errors import SimulationError

# rumqttd speaks MQTT 5 only on a listener of its own, which only a file can set up.
# It passes payloads beyond loomd's limit, so that the refusal is loomd's and names that limit.
_CONFIG = """
id = 0

[router]
max_connections = 1000
max_outgoing_packet_count = 200
max_segment_size = {segment}
max_segment_count = 10

[v5.1]
name = "v5"
listen = "127.0.0.1:{port}"
next_connection_delay_ms = 1

[v5.1.connections]
connection_timeout_ms = 60000
max_payload_size = {payload}
max_inflight_count = 1000
dynamic_filters = true
"""


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def embedded_broker() -> Iterator[str]:
    """Runs an MQTT 5 broker on a free loopback port, in a child process, and yields its URL."""
    try:
        from iotcore import Broker
    except ImportError:
        raise SimulationError("the embedded broker is not installed: install loomd with its `demo` extra") from None

    with tempfile.TemporaryDirectory(prefix="loomd-broker-") as folder:
        port, config = free_port(), Path(folder, "broker.toml")
        config.write_text(_CONFIG.format(port=port, payload=4 * MAX_PAYLOAD_BYTES, segment=4 * MAX_PAYLOAD_BYTES))
        broker = Broker(config_path=str(config)).start(timeout=60)
        try:
            yield f"mqtt://127.0.0.1:{port}"
        finally:
            broker.stop()
