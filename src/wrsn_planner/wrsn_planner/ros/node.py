"""What the nodes share: how one starts, stops and fails."""

import concurrent.futures
import gc
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from std_msgs.msg import Header

from wrsn_planner.model import InputError, WrsnError
from wrsn_planner.ros.network import dds_environment

NAMESPACE = "/wrsn"
_COLLECT_EVERY_S = 10.0

T = TypeVar("T")


@contextmanager
def open_node(name: str, arguments: list[str] | None = None, namespace: str = "") -> Iterator[Any]:
    """An rclpy node in a context of its own, listening only where the environment allows."""
    context = rclpy.Context()
    with tempfile.TemporaryDirectory(prefix="wrsn-") as folder:
        before = dict(os.environ)
        confinement = dds_environment(before, Path(folder))
        os.environ.update(confinement)
        try:
            rclpy.init(
                args=arguments or [],
                context=context,
                signal_handler_options=SignalHandlerOptions.NO,
            )
            node = rclpy.create_node(
                name,
                context=context,
                namespace=namespace or NAMESPACE,
                automatically_declare_parameters_from_overrides=True,
            )
        except RuntimeError as error:
            raise InputError(f"ROS could not start the node: {error}") from None
        finally:
            for variable in confinement:
                del os.environ[variable]
            os.environ.update(before)
    try:
        yield node
    finally:
        node.destroy_node()
        context.try_shutdown()


class Lifetime(ExitStack):
    """Holds what a node has opened, and ends the node when one of its threads fails."""

    def __init__(self) -> None:
        super().__init__()
        self.stopping = threading.Event()
        self.error: BaseException | None = None

    def fail(self, error: BaseException) -> None:
        self.error = self.error or error
        self.stopping.set()

    def start_thread(self, work: Callable[[], object]) -> None:
        """`work` must return soon after `stopping` is set."""

        def guarded() -> None:
            try:
                work()
            except Exception as error:  # noqa: BLE001 - the main thread raises it again
                self.fail(error)

        thread = threading.Thread(target=guarded, daemon=True)
        thread.start()
        self.callback(thread.join, timeout=30)
        self.callback(self.stopping.set)


def run_node(name: str, build: Callable[[Any, Lifetime], object]) -> NoReturn:
    """Run a node until a signal or a failure, and exit with the command line's statuses."""
    try:
        with open_node(name, sys.argv) as node, Lifetime() as lifetime:
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            build(node, lifetime)
            gc.freeze()  # Or a full collection would walk every library, for over 100 ms.
            _spin(node, lifetime)
    except KeyboardInterrupt:
        pass
    except WrsnError as error:
        print(f"{name}: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    sys.exit(0)


def _spin(node: Any, lifetime: Lifetime) -> None:
    # From here on a signal may not interrupt a callback, nor the orderly stop that follows.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: lifetime.stopping.set())
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node)
    node.create_timer(0.5, lambda: None)  # Wakes the loop; cheaper than a timeout on each turn.
    # Only a full collection empties Python's lists of freed tuples, which otherwise grow by
    # megabytes over hours, and a node that keeps nothing new never triggers one by itself.
    node.create_timer(_COLLECT_EVERY_S, gc.collect)
    while not lifetime.stopping.is_set():
        executor.spin_once()
    if lifetime.error:
        raise lifetime.error


async def in_thread(node: Any, work: Callable[[], T]) -> T:
    """Lets a callback wait for what blocks, while the executor goes on with the others."""
    done = Future()
    outcome: concurrent.futures.Future[T] = concurrent.futures.Future()

    def guarded() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:  # noqa: BLE001 - the awaiting callback raises it again
            outcome.set_exception(error)
        done.set_result(True)
        node.executor.wake()

    threading.Thread(target=guarded, daemon=True).start()
    await done
    return outcome.result()


def header(node: Any, frame_id: str = "") -> Any:
    return Header(stamp=node.get_clock().now().to_msg(), frame_id=frame_id)


def diagnosis(node: Any, subject: str, level: bytes, message: str, **values: object) -> Any:
    """One status, of a `DiagnosticStatus` level, ready to publish."""
    status = DiagnosticStatus(
        level=level,
        name=f"wrsn: {subject}",
        message=message,
        hardware_id=subject,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )
    return DiagnosticArray(header=header(node), status=[status])
