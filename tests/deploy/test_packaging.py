"""The unit, the example configuration and the Compose file, as far as they can be tried without root or Docker."""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml

from loomd.planning.planner import PlannerSettings
from loomd.service.settings import Settings, load_settings
from tests.support.brokers import Mosquitto
from tests.support.daemon import ROOT, loomd
from tests.support.programs import require

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yml").read_text())


def run(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True)


@pytest.fixture
def secrets(tmp_path):
    require("openssl")
    made = run(DEPLOY / "make-secrets.sh", tmp_path / "secrets", "127.0.0.1")
    assert made.returncode == 0, made.stderr
    return tmp_path / "secrets"


def test_systemd_accepts_the_unit_and_rates_it_safe(tmp_path):
    analyze, unit = require("systemd-analyze"), tmp_path / "loomd.service"
    # It insists that the program exists.
    unit.write_text((DEPLOY / "systemd/loomd.service").read_text().replace("/opt/loomd/bin/loomd", sys.executable))
    verified = run(analyze, "verify", unit)
    assert verified.returncode == 0
    assert "loomd.service" not in verified.stderr  # a misspelt setting is only a warning
    rated = run(analyze, "security", "--offline=true", "--threshold=20", unit)
    assert rated.returncode == 0, rated.stdout


def test_the_example_shows_real_settings_and_their_defaults(tmp_path):
    path = tmp_path / "loomd.toml"
    text = (DEPLOY / "loomd.toml").read_text()
    path.write_text(re.sub(r"^#(?=\w)", "", text, flags=re.MULTILINE))
    shown, defaults = load_settings(path), Settings()
    commented = tomllib.loads(path.read_text()).keys() - tomllib.loads(text).keys()
    differing = {name for name in commented if getattr(shown, name) != getattr(defaults, name)}
    assert {name for name in differing if getattr(defaults, name)} == set()
    assert shown.policy.ranking == defaults.policy.ranking
    assert shown.release_window_s == PlannerSettings().release_window_s


def test_the_secrets_the_broker_and_the_example_fit_together(secrets, tmp_path):
    assert run(require("mosquitto_passwd"), "-U", secrets / "broker/passwords").returncode == 0
    shipped = (DEPLOY / "mosquitto/loomd.conf").read_text().replace("/etc/mosquitto/loomd", str(secrets / "broker"))
    config = shipped.replace("listener 8883", f"persistence_location {tmp_path}/")
    shutil.copy(DEPLOY / "loomd.toml", secrets)
    with Mosquitto(tmp_path / "mosquitto", config) as broker:
        flags = ["--config", secrets / "loomd.toml", "--state-dir", tmp_path, "--http", "127.0.0.1:0"]
        for host in ("localhost", "127.0.0.1"):
            result = loomd("check", *flags, "--broker", f"mqtts://{host}:{broker.port}")
            assert result.returncode == 0, result.stderr


def test_secrets_are_private_random_and_never_replaced(secrets, tmp_path):
    passwords = {path: path.read_text() for path in secrets.glob("*.password")}
    assert len(set(passwords.values())) == 5
    assert secrets.stat().st_mode & 0o077 == 0
    assert "exists" in run(DEPLOY / "make-secrets.sh", secrets, "edge").stderr
    assert passwords == {path: path.read_text() for path in passwords}
    assert "is not a host name" in run(DEPLOY / "make-secrets.sh", tmp_path / "other", "mqtts://edge").stderr


def test_compose_names_files_that_exist_and_opens_only_the_broker(secrets):
    services = COMPOSE["services"].values()
    sources = [volume.split(":")[0] for service in services for volume in service["volumes"]]
    for source in sources + [secret["file"] for secret in COMPOSE["secrets"].values()]:
        folder = secrets.parent if source.startswith("./secrets") else DEPLOY
        assert source in COMPOSE["volumes"] or (folder / source).exists(), source
    ports = [port for service in services for port in service["ports"]]
    assert [port for port in ports if not port.startswith("127.0.0.1:")] == ["8883:8883"]
    for service in services:
        for name, value in service.get("environment", {}).items():
            if "PASSWORD" in name:
                assert value.removeprefix("/run/secrets/") in service["secrets"]


def test_the_container_sets_real_settings_and_is_not_root():
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    variables = re.findall(r"LOOMD_(\w+)", dockerfile + " ".join(COMPOSE["services"]["loomd"]["environment"]))
    assert {name.lower() for name in variables} - Settings.model_fields.keys() == {"config"}
    assert re.findall(r"^USER (.+)", dockerfile, re.MULTILINE) == ["10001:10001"]
    for sources in re.findall(r"^COPY (?!--from)(.+) \S+$", dockerfile, re.MULTILINE):
        assert [source for source in sources.split() if not (ROOT / source).exists()] == []
