"""Run a node as a process: one line for bad parameters, and a clean end on Ctrl-C."""

import inspect
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import rclpy
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import HistoryPolicy, QoSProfile

from ..errors import ErrorCode, RetimingError
from .parameters import warn_of_misspelt_parameters

BAD_PARAMETERS = 2  # exit status
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_STOP_REQUESTED = threading.Event()
# ROS's default keeps ten requests and silently drops the rest while the node is busy.
_KEEP_EVERY_REQUEST = QoSProfile(history=HistoryPolicy.KEEP_ALL)


def run_node(make_node: Callable[[], Node]) -> int:
    """Spin a node on one thread until SIGINT or SIGTERM, and return the exit status."""
    node = None
    _STOP_REQUESTED.clear()
    try:
        # rclpy's own handlers wake the executor and then call this one.
        _handle_stop_signals(_interrupt)
        try:
            rclpy.init()
        except RuntimeError as error:
            print(f"Cannot start: {error}", file=sys.stderr)
            return BAD_PARAMETERS
        node = make_node()
        warn_of_misspelt_parameters(node)
        _spin(node)
    except RetimingError as error:
        print(f"Cannot start: {error}", file=sys.stderr)
        return BAD_PARAMETERS
    except KeyboardInterrupt:
        pass
    except Exception:
        if _is_running():  # otherwise a signal took the context away in the middle of a call
            raise
    finally:
        _handle_stop_signals(signal.SIG_IGN)
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()
    return 0


def serve(node: Node, service_type: Any, name: str, answer: Callable[[Any], Any]) -> Any:
    """Offer a service whose response has `success`, `message` and perhaps `error_code`.

    `answer` returns the response to a request. If it is a coroutine, or returns a thread's Future,
    the node goes on meanwhile. Whatever it raises becomes a refusal.
    """

    async def respond(request: Any, refusal: Any) -> Any:
        try:
            response = answer(request)
            if isinstance(response, Future):
                await _completion(node, response)
                return response.result()
            return await response if inspect.iscoroutine(response) else response
        except RetimingError as error:
            node.get_logger().warning(f"{name} refused: {error}")
            return _refuse(refusal, error)
        except Exception as error:
            if not _STOP_REQUESTED.is_set():
                node.get_logger().error(f"{name} failed: {traceback.format_exc()}")
            message = f"A fault in this node, which its log details: {error!r}"
            return _refuse(refusal, RetimingError(message, ErrorCode.INTERNAL_ERROR))

    return node.create_service(
        service_type,
        name,
        respond,
        qos_profile=_KEEP_EVERY_REQUEST,
        callback_group=ReentrantCallbackGroup(),
    )


def _refuse(response: Any, error: RetimingError) -> Any:
    """Fill in an error's code and message, and each attribute that is named like a field."""
    known = vars(error) | {"error_code": error.code, "message": str(error)}
    for name in response.get_fields_and_field_types():
        if known.get(name) is not None:
            field_type = type(getattr(response, name))  # a message takes no NumPy number
            setattr(response, name, field_type(known[name]))
    return response


def _completion(node: Node, work: Future[Any]) -> Any:
    """Return what the node's executor can await until `work` is done.

    rclpy's futures are not safe between threads, so the executor's own thread completes it.
    """
    executor, done = node.executor, rclpy.Future(executor=node.executor)

    def complete() -> None:
        done.set_result(None)
        executor.wake()  # Kilted's has already polled the waiting task, and would now sleep

    work.add_done_callback(lambda _: executor.create_task(complete))
    return done


def _spin(node: Node) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while _is_running():
        try:
            executor.spin_once()
        except Exception:
            # Such as a reply to a client that has left: no reason to fail the others.
            if _is_running():
                node.get_logger().error(traceback.format_exc(), throttle_duration_sec=1.0)


def _is_running() -> bool:
    # C code can turn the KeyboardInterrupt into another error before rclpy has shut down.
    return bool(rclpy.ok()) and not _STOP_REQUESTED.is_set()


def _interrupt(*_: object) -> None:
    # Under ros2 launch, Ctrl-C arrives twice: from the terminal and from launch.
    _handle_stop_signals(signal.SIG_IGN)
    _STOP_REQUESTED.set()
    raise KeyboardInterrupt


def _handle_stop_signals(handler: Any) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, handler)
