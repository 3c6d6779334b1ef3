"""Readings for the benchmarks, and a publisher that takes next to no processor time from what is measured."""

import json
import random
import socket
import struct
import threading
import time

from tests.support.plant import HEALTHY

HOUR = 3600


def register(assets):
    return "".join(f"T{n},power_transformer,s{n % 100},,{1965 + n % 55}-06-01\n" for n in range(assets))


def readings(count, assets, start=None, gap=60, scatter=0.02):
    """Every asset in turn, `gap` seconds apart, ending now unless a `start` is given. One in twenty is over a limit."""
    rng, start = random.Random(0), start or time.time() - gap * (count // assets + 1)
    for number in range(count):
        n, step = number % assets, number // assets
        gases = {gas: round(ppm * rng.gauss(1, scatter), 1) for gas, ppm in HEALTHY.items()}
        gases["h2"] = round(gases["h2"] + 150 * (n % 20 == 19), 1)
        yield (
            f"substation/s{n % 100}/T{n}/dga",
            json.dumps({"time": round((start + step * gap) * 1000), **gases}).encode(),
        )


def _packet(kind, body):
    length, size = b"", len(body)
    while size > 127:
        length, size = length + bytes([size & 127 | 128]), size >> 7
    return bytes([kind]) + length + bytes([size]) + body


def encode(messages):
    return [
        _packet(0x32, struct.pack("!H", len(topic)) + topic.encode() + struct.pack("!H", number % 65535 + 1) + payload)
        for number, (topic, payload) in enumerate(messages)
    ]


def blast(port, packets):
    """Publish at QoS 1 as fast as the broker takes them, and return once it has acknowledged all."""
    with socket.create_connection(("127.0.0.1", port), timeout=300) as link:
        link.sendall(_packet(0x10, b"\0\4MQTT\4\2\0\0\0\0"))
        assert link.recv(4) == b"\x20\2\0\0"
        sender = threading.Thread(target=link.sendall, args=[b"".join(packets)])
        sender.start()
        waiting = 4 * len(packets)
        while waiting:
            answer = link.recv(1 << 16)
            assert answer, "the broker hung up"
            waiting -= len(answer)
        sender.join()


def process_figures(pid):
    """Processor seconds, and peak resident megabytes."""
    with open(f"/proc/{pid}/stat") as stat, open(f"/proc/{pid}/status") as status:  # noqa: PTH123
        ticks = stat.read().rpartition(")")[2].split()[11:13]
        memory = dict(line.split(":") for line in status)
    return sum(map(int, ticks)) / 100, int(memory.get("VmHWM", memory["VmRSS"]).split()[0]) / 1024
