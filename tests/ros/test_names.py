"""The names that other programs rely on. Message fields are in tests/compatibility.

Add to released.txt; never edit or remove a line of it.
"""

import ast
from dataclasses import fields
from pathlib import Path

import pytest
from ament_index_python.packages import get_package_prefix
from rclpy.action import get_action_server_names_and_types_by_node

from tests.builders import make_site
from tests.ros.rig import PARAMETERS
from wrsn_planner.ros import network, topics

pytestmark = pytest.mark.ros

ROOT = Path(__file__).parents[2]
RELEASED = set(Path(__file__).with_name("released.txt").read_text().splitlines())
GRAPH = ("node", "publishes", "subscribes", "service", "action")
OF_ROS = ("rcl_interfaces/", "type_description_interfaces/")
DEPTHS = {
    topic.name.lstrip("/"): topic.depth
    for topic in vars(topics).values()
    if isinstance(topic, topics.Topic)
}
"""Discovery tells the rest of a topic's QoS, but not this."""


def launch_arguments(path):
    """From the text, since the ROS wheels have no `launch` to import it with."""
    for statement in ast.parse(path.read_text()).body:
        if isinstance(statement, ast.Assign) and ast.unparse(statement.targets) == "ARGUMENTS":
            return [(row.elts[0].value, ast.unparse(row.elts[1])) for row in statement.value.elts]
    raise AssertionError(f"{path} has no ARGUMENTS")


def declared():
    for path in Path(get_package_prefix("wrsn_planner"), "lib", "wrsn_planner").iterdir():
        yield f"executable {path.name}"
    for node, kind in PARAMETERS.items():
        for spec in fields(kind):
            yield f"parameter {node} {spec.name} {spec.type.__name__} = {spec.default!r}"
    common = launch_arguments(Path(network.__file__).with_name("launching.py"))
    for path in ROOT.glob("launch/*.launch.py"):
        for name, default in launch_arguments(path) + common:
            yield f"argument {path.name} {name} = {default}"
    for name in (network.LISTEN, network.PEERS):
        yield f"variable {name}"


def endpoints(client):
    for topic, _ in client.get_topic_names_and_types():
        for role, ends in (
            ("publishes", client.get_publishers_info_by_topic(topic)),
            ("subscribes", client.get_subscriptions_info_by_topic(topic)),
        ):
            for end in ends:
                if "/_action/" in topic or end.topic_type.startswith(OF_ROS):
                    continue
                qos, depth = end.qos_profile, DEPTHS[topic.rpartition("/")[2]]
                policies = f"{qos.reliability.short_key} {qos.durability.short_key} {depth}"
                node = (end.node_name, end.node_namespace)
                yield node, role, f"{topic} {end.topic_type} {policies}"


def graph(client):
    entries = list(endpoints(client))
    for node in client.get_node_names_and_namespaces():
        entries.append((node, "node", ""))
        for name, (kind,) in client.get_service_names_and_types_by_node(*node):
            if "/_action/" not in name and not kind.startswith(OF_ROS):
                entries.append((node, "service", f"{name} {kind}"))
        for name, (kind,) in get_action_server_names_and_types_by_node(client, *node):
            entries.append((node, "action", f"{name} {kind}"))
    return {
        f"{role} {namespace}/{name} {text}".replace(client.get_namespace(), "/wrsn").strip()
        for (name, namespace), role, text in entries
        if name != client.get_name()
    }


def test_executables_parameters_and_launch_arguments_are_the_released_ones():
    assert set(declared()) == {line for line in RELEASED if not line.startswith(GRAPH)}


def test_the_running_nodes_offer_the_released_topics_services_and_action(rig):
    rig = rig(make_site())
    rig.start_all(speed=1.0)
    rig.start("field")
    released = {line for line in RELEASED if line.startswith(GRAPH)}
    rig.wait_state("d1", lambda state: state.commander, "to be commanded")

    try:
        rig.wait(lambda: graph(rig.node) >= released, "discovery")
    finally:
        assert graph(rig.node) == released
