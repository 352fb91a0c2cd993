import json
import re
import subprocess
from urllib.parse import urlsplit

import pytest

from tests.support.daemon import ROOT
from tests.support.programs import require, wait_until

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], link


def test_the_readmes_mosquitto_lines_give_a_schedule_and_move_the_work(mosquitto, start_daemon, tmp_path):
    require("mosquitto_pub")
    start_daemon(mosquitto.url, prefix="loomd/v1/main", clock="wall")
    blocks = re.findall(r"```sh\n(mosquitto_.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)
    address = rf"\1 -h 127.0.0.1 -p {urlsplit(mosquitto.url).port}"
    watch, order, breakdown = (re.sub(r"(mosquitto_[ps]ub)", address, block) for block in blocks)
    seen = tmp_path / "seen"

    def work():
        lines = [line.split(" ", 1) for line in seen.read_text().split("\n")[:-1]]
        schedules = [json.loads(payload) for topic, payload in lines if topic.endswith("/schedule")]
        return {schedule["machine"]: [row["order"] for row in schedule["operations"]] for schedule in schedules}

    with seen.open("w") as output, subprocess.Popen(["sh", "-c", f"exec {watch}"], stdout=output) as watcher:
        try:
            subprocess.run(["sh", "-ec", order], check=True)
            wait_until(lambda: work() == {"CUT-1": ["PO-1"], "CUT-2": []}, what="the first schedule")
            subprocess.run(["sh", "-ec", breakdown], check=True)
            wait_until(lambda: work() == {"CUT-1": [], "CUT-2": ["PO-1"]}, what="the work to move")
        finally:
            watcher.terminate()
