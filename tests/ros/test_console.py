"""The planner serves the console."""

import json
import socket
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from tests.builders import make_site

pytestmark = pytest.mark.ros


def test_an_order_from_the_console_reaches_the_planner_and_no_token_its_log(rig, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    rig = rig(make_site())
    planner = rig.start("planner", console_port=port)
    rig.wait(lambda: "Ready for" in planner.log.read_text(), "the planner")
    [path] = tmp_path.rglob("operator.token")
    token = path.read_text().strip()

    def ask(route, body=None):
        headers = {"authorization": f"Bearer {token}"}
        request = Request(f"http://127.0.0.1:{port}{route}", body, headers)
        with build_opener(ProxyHandler({})).open(request, timeout=60) as answer:
            return answer.read()

    assert b"wrsn console" in ask("/")
    assert json.loads(ask("/api/console/site"))["sensors"]["ids"] == ["s0"]
    ask("/api/orders", b'{"action": "pause"}')
    assert json.loads(ask("/api/live"))["drones"][0]["paused"]
    assert f"The console is at http://127.0.0.1:{port}" in planner.log.read_text()
    assert token not in planner.log.read_text()
