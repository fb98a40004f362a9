"""Parameters, and the one clear message of a node that cannot start."""

from dataclasses import fields, replace
from pathlib import Path

import pytest
import yaml

from tests.builders import make_site
from tests.ros.rig import PARAMETERS, free_port
from wrsn_planner.formats import load_site
from wrsn_planner.model import Drone, InputError
from wrsn_planner.ros import parameters, topics
from wrsn_planner.ros.node import open_node
from wrsn_planner.ros.sites import drone_namespaces
from wrsn_planner.sitl import start_fleet

pytestmark = pytest.mark.ros

ROOT = Path(__file__).parents[2]


def declared(name, *arguments):
    with open_node(name, ["--ros-args", *arguments]) as node:
        return parameters.declare(node, PARAMETERS[name])


@pytest.mark.parametrize("name", PARAMETERS)
def test_the_parameter_file_and_the_manual_hold_the_declared_parameters(name):
    file = ROOT / "config" / "nodes.yaml"
    assert declared(name, "--params-file", str(file)) == PARAMETERS[name]()
    names = {spec.name for spec in fields(PARAMETERS[name])}
    assert set(yaml.safe_load(file.read_text())[f"/**/{name}"]["ros__parameters"]) <= names
    manual = (ROOT / "docs" / "ros.md").read_text()
    assert not [name for name in names if f"`{name}`" not in manual]


def test_the_manual_gives_each_topic_s_type_and_qos():
    manual = (ROOT / "docs" / "ros.md").read_text().replace("<drone>/", "")
    rows = [[cell.strip(" `") for cell in line.split("|")[1:]] for line in manual.splitlines()]
    stated = {tuple(row[:3]) for row in rows}
    for topic in (value for value in vars(topics).values() if isinstance(value, topics.Topic)):
        depth = f"{topic.depth}, latched" if topic.latched else str(topic.depth)
        assert (topic.name, topic.kind.__name__, depth) in stated


def test_a_whole_number_will_do_for_a_float():
    assert declared("planner", "-p", "speed:=10").speed == 10.0


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("speed:=-1", "speed is -1.0; give a number above 0"),
        ("fly_plan:=7", "give true or false"),
        ("polcy:=uocs", "Did you mean 'policy'"),
    ],
)
def test_a_bad_parameter_is_named(given, cause):
    with pytest.raises(InputError, match=cause):
        declared("planner", "-p", given)


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/airframes/*")), ids=lambda p: p.stem)
def test_a_site_file_accepts_each_example_airframe(path, tmp_path):
    site = {"version": 1, "sensors": [{"id": "a", "lat": 47.0, "lon": 8.0}], "fleet": str(path)}
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    drones = load_site(tmp_path / "site.yaml").site.drones
    assert len(drones) == yaml.safe_load(path.read_text())["count"]


def test_drone_ids_become_ros_names_and_a_clash_is_refused():
    def names(*ids):
        return drone_namespaces(replace(make_site(), drones=tuple(map(Drone, ids))))

    assert names("north-1", "2") == {"north-1": "north_1", "2": "n2"}
    with pytest.raises(InputError, match="'a-b' and 'a_b'"):
        names("a-b", "a_b")


def last_words(process):
    status = process.process.wait(120)
    text = process.log.read_text()
    assert "Traceback" not in text
    return status, text


@pytest.mark.parametrize(
    ("kind", "given", "cause"),
    [
        ("planner", {"site": "nowhere.yaml"}, "nowhere.yaml"),
        ("planner", {"policy": "magic"}, "magic"),
        ("drone", {"drone_id": "d9"}, "no drone 'd9'"),
        ("drone", {"drone_id": "d1", "connect": "serial:///nowhere"}, "confirm_arming:=true"),
    ],
)
def test_bad_input_ends_a_node_with_one_message_and_status_2(rig, kind, given, cause):
    status, text = last_words(rig(make_site()).start(kind, **given))
    assert status == 2 and cause in text


def test_a_vehicle_that_never_answers_ends_its_node_with_status_1(rig):
    url = f"udpin://127.0.0.1:{free_port()}"
    node = rig(make_site()).start("drone", drone_id="d1", connect=url, connect_timeout_s=0.5)
    status, text = last_words(node)
    assert status == 1 and f"No vehicle answered on {url}" in text


def test_a_node_takes_only_the_vehicle_with_its_system_id(rig):
    rig = rig(make_site(drones=2))
    port = free_port()
    rig.enter_context(start_fleet(rig.site, port=None, mirror=port))
    url = f"udpin://127.0.0.1:{port}"
    node = rig.start("drone", drone_id="d1", connect=url, system_id=3, connect_timeout_s=2.0)
    status, text = last_words(node)
    assert status == 1 and "No vehicle with system id 3" in text


def test_two_planners_cannot_use_one_journal(rig):
    rig = rig(make_site())
    rig.start("planner", policy="edf")
    rig.ask("s0")
    status, text = last_words(rig.start("planner", policy="edf"))
    assert status == 1 and "Two cannot use one journal" in text
