"""Real nodes in processes of their own, real vehicles, and a client to try them with."""

import signal
import socket
import subprocess
import sys
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
from wrsn_msgs.msg import ChargeRequest, RequestStatus
from wrsn_msgs.srv import Command, GetRequest

from wrsn_planner.flight import Journal, read_record
from wrsn_planner.flight.journal.writer import NO_PLAN
from wrsn_planner.formats import JOURNAL_NAME, write_plan_folder
from wrsn_planner.ros.node import open_node
from wrsn_planner.ros.parameters import DroneParameters, FieldParameters, PlannerParameters
from wrsn_planner.ros.processes import NodeProcess
from wrsn_planner.ros.requester import Requester
from wrsn_planner.ros.sites import drone_namespaces, read_site
from wrsn_planner.ros.watcher import Watcher
from wrsn_planner.sitl import start_fleet

PATIENCE_S = 120.0
PARAMETERS = {"planner": PlannerParameters, "drone": DroneParameters, "field": FieldParameters}


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _require_running(launch):
    assert launch.poll() is None, f"ros2 launch ended with status {launch.returncode}"


class Rig(ExitStack):
    def __init__(self, site, folder, plan=NO_PLAN, *, watch_drones=True):
        """`site` is a Site, or the path of one."""
        super().__init__()
        self.folder = folder
        if isinstance(site, Path):
            self.path, self.site = site, read_site(str(site)).site
        else:
            self.path, self.site = folder / "site", site
            write_plan_folder(self.path, site, plan)
        self.namespace = f"/test_{uuid.uuid4().hex[:8]}"
        self.nodes = {}
        self.acks = {}
        self._clients = {}
        self.node = self.enter_context(open_node("client", namespace=self.namespace))
        self.seen = Watcher(self.node, drone_namespaces(self.site).values() if watch_drones else ())
        self.requester = Requester(self.node, lambda ack: self.acks.update({ack.request_id: ack}))

    def __exit__(self, kind, *rest):
        for process in self.nodes.values():
            process.process.terminate()
        try:
            return super().__exit__(kind, *rest)
        finally:
            for process in self.nodes.values():
                print(f"--- {process.log}\n{process.log.read_text()[-3000:]}")

    def start(self, kind, prefix=(), **parameters):
        state = {} if kind == "field" else {"state_dir": self.folder / "state"}
        process = NodeProcess(
            kind,
            {"site": self.path} | state | parameters,
            self.folder / "logs",
            namespace=self.namespace,
            prefix=prefix,
        )
        self.callback(process.stop)
        self.nodes[process.name] = process
        self.seen.processes.append(process)
        return process

    def start_drones(self, drone=None, **options):
        self.vehicles = self.enter_context(start_fleet(self.site, **options))
        for drone_id, url in zip(self.vehicles.drone_ids, self.vehicles.urls, strict=True):
            self.start("drone", drone_id=drone_id, connect=url, **(drone or {}))

    def start_all(self, speed=25.0, px4=None, **planner):
        """The policy is a simple one unless named, since `auto` may first have to be compiled."""
        self.start("planner", speed=speed, **({"policy": "edf"} | planner))
        self.start_drones(speed=speed, px4=px4)

    def launch_command(self, file, **arguments):
        given = {"site": self.path, "namespace": self.namespace} | arguments
        return ["ros2", "launch", "wrsn_planner", file, *(f"{k}:={v}" for k, v in given.items())]

    @contextmanager
    def launched(self, file, **arguments):
        """Ctrl-C at the end must leave no process behind."""
        command = self.launch_command(file, **arguments)
        # A shell's background job inherits an ignored SIGINT, and launch would leave it so.
        command = ["env", "--default-signal=INT", *command]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr) as launch:
            process = psutil.Process(launch.pid)
            watchdog = self.node.create_timer(1.0, lambda: _require_running(launch))
            try:
                yield process
            finally:
                watchdog.cancel()
                children = process.children(recursive=True) if launch.poll() is None else []
                launch.send_signal(signal.SIGINT)
                launch.wait(60)
        assert not psutil.wait_procs(children, timeout=20)[1]

    def kill_and_restart(self, name):
        self.nodes[name].kill()
        self.nodes[name].start()

    def wait(self, condition, what, timeout_s=PATIENCE_S):
        self.seen.wait(condition, timeout_s, what)

    def ask(self, *sensor_ids, **fields):
        """One request for each sensor, under the sensor's id. Gives the answers."""
        fields = {"energy_j": 400.0} | fields
        return self.send(*(ChargeRequest(id=s, sensor_id=s, **fields) for s in sensor_ids))

    def send(self, *requests):
        for request in requests:
            self.acks.pop(request.id, None)
            self.requester.ask(request)
        self.wait(lambda: not self.requester.unanswered, "acknowledgements")
        return [self.acks[request.id] for request in requests]

    def call(self, kind, name, timeout_s=PATIENCE_S, **fields):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        self.wait(self._clients[name].service_is_ready, f"the service {name}")
        answer = self._clients[name].call_async(kind.Request(**fields))
        self.wait(answer.done, f"an answer from {name}", timeout_s)
        return answer.result()

    def status(self, request_id):
        return self.call(GetRequest, "get_request", request_id=request_id).status

    def record(self):
        with Journal(self.folder / "state" / JOURNAL_NAME, control=False) as journal:
            return read_record(journal)

    def charged(self):
        """The sensors in the planner's journal, once for each charge that it counted."""
        return sorted(charge.sensor_id for charge in self.record().charges)

    def command(self, name, **fields):
        return self.call(Command, name, **fields)

    def latest(self, topic, under=""):
        """The next message, or the last one of a latched topic."""
        heard = []
        subscription = topic.subscribe(self.node, heard.append, under)
        self.wait(lambda: heard, topic.name)
        self.node.destroy_subscription(subscription)
        return heard[-1]

    def wait_state(self, drone_id, condition, what):
        states = self.seen.states
        self.wait(lambda: drone_id in states and condition(states[drone_id]), f"{drone_id} {what}")
        return states[drone_id]

    def wait_airborne(self, drone_id, beyond_m=0.0):
        def far_enough(state):
            return state.airborne and abs(complex(state.position.x, state.position.y)) >= beyond_m

        return self.wait_state(drone_id, far_enough, "to fly")

    def wait_served(self, *request_ids):
        def served():
            heard = [self.seen.statuses.get(request_id) for request_id in request_ids]
            return all(status and status.status == RequestStatus.SERVED for status in heard)

        self.wait(served, f"{request_ids} to be served")

    def wait_parked(self):
        def parked():
            fleet, states = self.seen.fleet, self.seen.states.values()
            return fleet and fleet.idle and not any(state.armed for state in states)

        self.wait(parked, "the fleet to be idle")
