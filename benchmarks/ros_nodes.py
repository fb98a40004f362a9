"""The ROS nodes under load. From the checkout, after `. .venv-ros/setup.sh`:

python -m benchmarks.ros_nodes requests    10,000 requests at 200 a second, while planning runs
python -m benchmarks.ros_nodes flood       the planner's memory under more than it may take
python -m benchmarks.ros_nodes fleet       ten built-in drones at once
python -m benchmarks.ros_nodes soak        the nodes' memory over 20 accelerated minutes
python -m benchmarks.ros_nodes farm        the farm through `ros2 launch`; add --px4 PATH

Each prints its figures and its `checks`, and exits with 1 if one of those is false.
"""

import argparse
import contextlib
import gc
import itertools
import json
import math
import multiprocessing
import os
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import rclpy
from rclpy.executors import SingleThreadedExecutor
from wrsn_msgs.msg import ChargeRequest, DroneAssignment, RequestAck
from wrsn_msgs.srv import MakePlan

from tests.builders import make_site
from tests.ros.domains import own_domain
from tests.ros.rig import Rig
from wrsn_planner import routing
from wrsn_planner.dispatch import Settings
from wrsn_planner.flight import review
from wrsn_planner.ros import topics
from wrsn_planner.ros.node import open_node

FLAT_MB = 0.5
"""The most by which a node may grow in the second half of a soak."""
BOUNDED_MB = 3.0
"""The most by which the planner may grow in the second half of a flood."""


def scattered(count, side_m, drones, **sensor):
    rng = random.Random(0)
    points = [[rng.uniform(-side_m / 2, side_m / 2) for _ in "xy"] for _ in range(2 * count)]
    clear_of_base = [p for p in points if max(map(abs, p)) > 50][:count]
    return make_site(clear_of_base, drones=drones, sensor=sensor)


def echo(namespace):
    """The peer: a bare rclpy node that acknowledges without storing or planning."""
    with open_node("echo", namespace=namespace) as node:
        acks = topics.ACKS.publisher(node)
        topics.REQUESTS.subscribe(
            node, lambda request: acks.publish(RequestAck(request_id=request.id, accepted=True))
        )
        rclpy.spin(node, SingleThreadedExecutor(context=node.context))


def bombard(rig, count, per_s, under="", meanwhile=lambda: None):
    """Each request is published once, on time whatever has come back, and is timed from then."""
    sent, answers = {}, {}
    publisher = topics.REQUESTS.publisher(rig.node, under)
    topics.ACKS.subscribe(
        rig.node, lambda ack: answers.setdefault(ack.request_id, (time.monotonic(), ack)), under
    )
    rig.wait(publisher.get_subscription_count, "discovery")
    gc.disable()  # A pause of this client is no delay of the planner's.
    begin_s = time.monotonic() + 2
    sensors = rig.site.sensors

    def send():
        for number in range(count):
            sent[f"r{number}"] = due_s = begin_s + number / per_s
            time.sleep(max(0.0, due_s - time.monotonic()))
            sensor_id = sensors[number % len(sensors)].id
            publisher.publish(ChargeRequest(id=f"r{number}", sensor_id=sensor_id, energy_j=400.0))

    threading.Thread(target=send, daemon=True).start()
    end_s = begin_s + count / per_s + 20
    last = f"r{count - 1}"  # The transport keeps their order.
    rig.wait(lambda: meanwhile() or last in answers or time.monotonic() > end_s, "answers", end_s)
    timed = [
        (answers[key][0] - at_s, answers[key][1]) for key, at_s in sent.items() if key in answers
    ]
    latency_ms = [1000 * seconds for seconds, _ in timed]
    return {
        "sent": len(sent),
        "acknowledged": len(timed),
        "over_100_ms": sum(ms > 100 for ms in latency_ms),
        "accepted": sum(ack.accepted for _, ack in timed),
        **{f"p{q}_ms": round(float(np.percentile(latency_ms, q)), 1) for q in (50, 99, 100)},
    }


def requests(options, folder):
    site = scattered(options.sensors or 500, 1200, options.drones or 3, drain_w=0.01)
    with Rig(site, folder, watch_drones=False) as rig:
        peer = multiprocessing.get_context("spawn").Process(
            target=echo, args=(f"{rig.namespace}/echo",), daemon=True
        )
        peer.start()
        bare = bombard(rig, options.count // 5, options.rate, "echo")
        peer.kill()

        rig.start_all(speed=options.speed or 5.0, policy=options.policy)
        rig.ask("s0")
        rig.wait(lambda: rig.seen.statuses and rig.seen.statuses["s0"].drone_id, "a first sortie")
        planning = rig.node.create_client(MakePlan, "make_plan")
        searches = []

        def keep_searching():
            if options.search and (not searches or searches[-1].done()):
                searches.append(planning.call_async(MakePlan.Request(time_limit_s=60.0)))

        rig.wait(planning.service_is_ready, "make_plan")
        before = usage(rig)
        result = bombard(rig, options.count, options.rate, meanwhile=keep_searching)
        return result | {
            "bare_echo": bare,
            "p99_over_bare_echo": round(result["p99_ms"] / bare["p99_ms"], 1),
            "searches_started": len(searches),
            "charges_meanwhile": len(rig.seen.charges),
            "cores": cores(before, usage(rig)),
            "rss_mb": memory_mb(rig),
            "checks": {
                "all acknowledged and accepted": result["accepted"] == options.count,
                "99th percentile under 100 ms": result["p99_ms"] < 100,
                "no search was refused": all(
                    search.result().code <= MakePlan.Response.INCOMPLETE
                    for search in searches
                    if search.done()
                ),
            },
        }


def flood(options, folder):
    """Each round sends as many good requests as may be open, a tenth more, and as many bad ones.
    Then all are cancelled, so that their ids fill the planner's memory of closed ones."""
    site = scattered(options.sensors or 500, 1200, 1)
    most = Settings().max_open_requests
    numbers, sensor_ids = itertools.count(), itertools.cycle(site.sensor_by_id)
    with Rig(site, folder, watch_drones=False) as rig:
        rig.start("planner", policy=options.policy, max_requests_per_s=1e6)
        rig.command("pause")
        answers, per_s, rss_mb = Counter(), {}, [memory_mb(rig)["planner"]]

        def send(kind, count, energy_j):
            started_s = time.monotonic()
            for _ in range(count // 500):
                batch = zip(itertools.islice(numbers, 500), sensor_ids, strict=False)
                acks = rig.send(
                    *(ChargeRequest(id=f"r{n}", sensor_id=s, energy_j=energy_j) for n, s in batch)
                )
                answers.update(f"{kind} {'accepted' if a.accepted else 'refused'}" for a in acks)
                rig.acks.clear()
                rig.seen.statuses.clear()
            per_s.setdefault(kind, []).append(round(count / (time.monotonic() - started_s)))

        for _ in range(options.rounds):
            send("good", most, 400.0)
            send("surplus", most // 10, 400.0)
            send("bad", most, -1.0)
            rig.command("cancel")
            rss_mb.append(memory_mb(rig)["planner"])
        each = options.rounds * most
        expected = {"good accepted": each, "surplus refused": each // 10, "bad refused": each}
        return {
            "answers": answers,
            "answers_per_s_by_round": per_s,
            "rss_mb_at_start_and_by_round": rss_mb,
            "checks": {
                "each was answered as it should be": answers == expected,
                f"under {BOUNDED_MB} MB more in the second half": late_growth(rss_mb) < BOUNDED_MB,
            },
        }


def fleet(options, folder):
    site = scattered(options.sensors or 80, 1600, options.drones or 10, drain_w=0.05)
    with Rig(site, folder, watch_drones=False) as rig:
        rig.start_all(speed=options.speed or 15.0, policy=options.policy, skip_idle=True)
        rig.wait(lambda: "Out of touch" not in rig.command("pause").message, "every drone", 300)
        rig.ask(*site.sensor_by_id)
        rig.command("resume")
        before, asked_s = usage(rig), rig.latest(topics.FLEET).time_s
        aloft = []
        rig.node.create_timer(
            0.5,
            lambda: aloft.append(
                (rig.seen.fleet.time_s, sum(not t.landed for t in rig.vehicles.truth()))
            ),
        )
        rig.wait(lambda: len(rig.seen.charges) >= len(site.sensors), "every sensor", 1200)
        rig.wait(lambda: rig.seen.fleet.idle, "the drones to land", 600)
        all_up_s = [at_s - asked_s for at_s, count in aloft if count == len(site.drones)]
        load = {"wall_s": round(time.monotonic() - before["wall"])}
        load |= {"cores": cores(before, usage(rig)), "rss_mb": memory_mb(rig)}
        crashed = any(truth.crashed for truth in rig.vehicles.truth())
    result = flown(rig)
    result["checks"] |= {"all in the air at once": bool(all_up_s), "no crash": not crashed}
    return {
        "most_in_the_air": max(count for _, count in aloft),
        "all_in_the_air_from_until_s": [round(at_s) for at_s in all_up_s[:1] + all_up_s[-1:]],
        **load,
        **result,
    }


def soak(options, folder):
    site = scattered(options.sensors or 40, 600, options.drones or 3, capacity_j=400, drain_w=0.04)
    rng = random.Random(1)
    sensors = tuple(replace(s, energy_j=rng.uniform(190, 400)) for s in site.sensors)
    with Rig(replace(site, sensors=sensors), folder, watch_drones=False) as rig:
        rig.start_all(speed=options.speed or 30.0, policy=options.policy, skip_idle=True)
        rig.start("field")
        rig.wait(lambda: rig.seen.charges, "a first charge", 600)
        samples = []

        def sample():
            samples.append(memory_mb(rig) | {"charges": len(rig.seen.charges)})

        sample()
        rig.node.create_timer(options.minutes * 60 / 4, sample)
        rig.wait(lambda: len(samples) == 5, "the soak to end", options.minutes * 120)
        rss_mb = {name: [s[name] for s in samples] for name in rig.nodes}
        charges = [s["charges"] for s in samples]
        out_of_service = (DroneAssignment.PILOTED, DroneAssignment.GROUNDED, DroneAssignment.LOST)
        return {
            "fleet_hours": round(rig.seen.fleet.time_s / 3600, 1),
            "requests": len(rig.seen.statuses),
            "charges_by_quarter": charges,
            "rss_mb_by_quarter": rss_mb,
            "journal_mb": round(sum(p.stat().st_size for p in folder.glob("state/journal*")) / 1e6),
            "checks": {
                "sensors were charged in every quarter": len(set(charges)) == len(charges),
                "every drone is still in service": not any(
                    drone.mode in out_of_service for drone in rig.seen.fleet.drones
                ),
                f"under {FLAT_MB} MB more in the second half": all(
                    late_growth(sizes) < FLAT_MB for sizes in rss_mb.values()
                ),
            },
        }


def farm(options, folder):
    with Rig(options.data / "sites" / "cook-farm.yaml", folder, watch_drones=False) as rig:
        arguments = {"policy": options.policy, "state_dir": folder / "state"}
        arguments |= {name: value for name in ("px4", "speed") if (value := vars(options)[name])}
        started_s = time.monotonic()
        with rig.launched("sitl.launch.py", **arguments):
            count = len(rig.site.sensors)
            rig.wait(lambda: len(rig.seen.charges) >= count, "every sensor", options.minutes * 60)
            rig.wait(lambda: rig.seen.fleet.idle, "the drones to land", 600)
        return {"wall_s": round(time.monotonic() - started_s)} | flown(rig)


def flown(rig):
    """What the journal says of a run that has ended, and should have charged every sensor once."""
    reviewed = review(rig.record())
    summary = reviewed.summary()
    sorties = summary["sorties"]
    reserve = rig.site.drones[0].airframe.reserve
    return {
        "served": len(reviewed.served),
        "sorties": [
            f"{s['drone']} at {s['start_s']:.0f} s: {len(s['served'])} sensors, planned "
            f"{s['planned_s']:.0f} s, flown {s['flown_s']:.0f} s, least battery "
            f"{s['least_battery'] or math.nan:.0%}, {s['outcome']}"
            for s in sorties
        ],
        "worst_time_error": round(
            max(
                (
                    abs(s["flown_s"] / s["planned_s"] - 1)
                    for s in sorties
                    if s["outcome"] == "completed"
                ),
                default=math.nan,
            ),
            3,
        ),
        "flown_s": round(sum(s["flown_s"] for s in sorties)),
        **{name: round(summary[name]) for name in ("unseen_s", "makespan_s")},
        **{name: summary[name] for name in ("violations", "least_separation", "notes")},
        "checks": {
            "every sensor was charged once": rig.charged() == sorted(rig.site.sensor_by_id),
            "the tracks break no rule": not reviewed.violations,
            "the reserve is untouched": all((s["least_battery"] or 0) >= reserve for s in sorties),
        },
    }


def late_growth(sizes):
    later = sizes[len(sizes) // 2 :]
    return max(later) - later[0]


def processes(rig):
    return {name: psutil.Process(node.process.pid) for name, node in rig.nodes.items()}


def memory_mb(rig):
    return {name: round(p.memory_info().rss / 1e6, 1) for name, p in processes(rig).items()}


def usage(rig):
    used = {name: sum(p.cpu_times()[:2]) for name, p in processes(rig).items()}
    return used | {"wall": time.monotonic()}


def cores(before, after):
    wall_s = after["wall"] - before["wall"]
    return {n: round((after[n] - before[n]) / wall_s, 2) for n in before if n != "wall"}


def main():
    runs = {run.__name__: run for run in (requests, flood, fleet, soak, farm)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("run", choices=runs)
    parser.add_argument("--policy", default="auto")
    parser.add_argument("--px4", type=Path, help="for farm")
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared" / "data")
    parser.add_argument("--keep", type=Path, help="a new folder for the journals and logs")
    parser.add_argument("--sensors", type=int)
    parser.add_argument("--drones", type=int)
    parser.add_argument("--speed", type=float)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--rate", type=float, default=200.0)
    parser.add_argument("--rounds", type=int, default=14)
    parser.add_argument("--minutes", type=float, default=20.0)
    parser.add_argument(
        "--no-search", dest="search", action="store_false", help="call no make_plan meanwhile"
    )
    options = parser.parse_args()
    if options.keep and options.keep.exists():
        parser.error(f"{options.keep} exists, and the nodes would resume from it. Name a new one.")
    routing.compile_kernels()
    with own_domain() as domain, tempfile.TemporaryDirectory() as folder:
        os.environ["ROS_DOMAIN_ID"] = domain
        with contextlib.redirect_stdout(sys.stderr):
            result = runs[options.run](options, options.keep or Path(folder))
    print(json.dumps(result, indent=1))
    return int(not all(result["checks"].values()))


if __name__ == "__main__":
    sys.exit(main())
