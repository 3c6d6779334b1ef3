"""How a figure is taken, and held against its target."""

import os
import subprocess
import time

from tests.bench.load import blast, encode, process_figures
from tests.support.daemon import MONITOR, environment

missed = []


def report(what, value, unit="", most=None, least=None):
    target = f"at most {most}" if most else f"at least {least}" if least else ""
    met = (most is None or value <= most) and (least is None or value >= least)
    missed.extend([what] * (not met))
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"| {what} | {shown} {unit} | {target}{'' if met else ' MISSED'} |", flush=True)


def timed(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def run_command(folder, *arguments, env=None):
    """Seconds, and peak megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [*MONITOR, *map(str, arguments)],
        cwd=folder,
        env=env or environment(),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def at_rest(server):
    """Waits until a process has finished what it does at start-up."""
    while True:
        before = process_figures(server.process.pid)[0]
        time.sleep(3)
        if process_figures(server.process.pid)[0] - before < 0.15:
            return


def stream_into(daemon, messages, poll_seconds=0.1):
    """Seconds until all is stored, folded and written; and processor seconds, which include answering the polls."""
    packets, target = encode(messages), daemon.metric("monitor_readings_total")
    start, used = time.perf_counter(), process_figures(daemon.process.pid)[0]
    blast(daemon.mqtt_port, packets)
    while daemon.metric("monitor_readings_total") < target + len(packets) or not daemon.drained():
        time.sleep(poll_seconds)
    return time.perf_counter() - start, process_figures(daemon.process.pid)[0] - used
