"""A Modbus instrument on Debian's libmodbus, over TCP or a pseudo-terminal. Run as a script, this is its server."""

import ctypes
import json
import os
import select
import struct
import subprocess
import sys
import tty
from pathlib import Path

WORDS = 600


def float_words(values, *, low_first=True):
    """Floats by address, as words by address."""
    pairs = {
        address: struct.unpack(">2H", struct.pack(">f", value))[:: -1 if low_first else 1]
        for address, value in values.items()
    }
    return {address + n: word for address, pair in pairs.items() for n, word in enumerate(pair)}


class Instrument:
    """It serves the words that were last `set`, and notes each function code that it is sent."""

    def __init__(self, folder, *, port=None, unit=240):
        self.port, self.unit, self.process = port, unit, None
        self.words, self.asked = folder / f"words-{port}.json", folder / f"asked-{port}.txt"
        self.set({})
        if port is None:
            self.master, self.slave = os.openpty()
            tty.setraw(self.slave)
            self.serial = os.ttyname(self.slave)

    @property
    def address(self):
        return f'host = "127.0.0.1"\nport = {self.port}' if self.port else f'serial = "{self.serial}"\nparity = "N"'

    def set(self, words):
        self.words.with_suffix(".new").write_text(json.dumps(words))
        self.words.with_suffix(".new").replace(self.words)

    def requests(self):
        return self.asked.read_text().split() if self.asked.exists() else []

    def start(self):
        from tests.support.packages import program

        where, descriptors = (self.port, ()) if self.port else (-self.master, (self.master,))
        command = [
            sys.executable,
            "-I",
            __file__,
            program("libmodbus")[0],
            str(where),
            str(self.unit),
            self.words,
            self.asked,
        ]
        self.process = subprocess.Popen(command, pass_fds=descriptors, stdout=subprocess.PIPE)
        assert self.process.stdout.readline() == b"ready\n"

    def stop(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        for descriptor in () if self.port else (self.master, self.slave):
            os.close(descriptor)


def serve(library, where, unit, words, asked):
    """`where` is a port, or minus the descriptor of a pseudo-terminal."""
    lib, request = ctypes.CDLL(library), ctypes.create_string_buffer(260)
    lib.modbus_new_tcp.restype = lib.modbus_new_rtu.restype = lib.modbus_mapping_new.restype = ctypes.c_void_p
    line = ctypes.c_void_p(
        lib.modbus_new_tcp(b"127.0.0.1", where) if where > 0 else lib.modbus_new_rtu(b"pty", 19200, ord("N"), 8, 1)
    )
    lib.modbus_set_slave(line, unit)
    mapping = ctypes.c_void_p(lib.modbus_mapping_new(0, 0, WORDS, 0))
    # The mapping is eight ints and then four pointers, of which the last is to the holding registers.
    registers = (ctypes.c_uint16 * WORDS).from_address(ctypes.c_void_p.from_address(mapping.value + 32 + 24).value)
    listener, open_lines = (lib.modbus_tcp_listen(line, 256), []) if where > 0 else (None, [-where])
    print("ready", flush=True)
    with asked.open("a", buffering=1) as log:
        while True:
            for ready in select.select([*open_lines, *filter(None, [listener])], [], [])[0]:
                if ready == listener:
                    open_lines.append(lib.modbus_tcp_accept(line, ctypes.byref(ctypes.c_int(listener))))
                    continue
                lib.modbus_set_socket(line, ready)
                if (size := lib.modbus_receive(line, request)) > 0:
                    for address, word in json.loads(words.read_text()).items():
                        registers[int(address)] = word
                    lib.modbus_reply(line, request, size, mapping)
                    print(request.raw[lib.modbus_get_header_length(line)], file=log)
                elif size < 0 and listener:
                    open_lines.remove(ready)
                    os.close(ready)


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), Path(sys.argv[4]), Path(sys.argv[5]))
