"""Watlow controllers behind a Modbus server that is written here, apart from pymodbus."""

import os
import struct
import threading
from contextlib import contextmanager, suppress

from tests.drivers.fakes.base import Server


class Controller(Server):
    """Modbus TCP, and RTU on a pseudo-terminal."""

    def __init__(self, world):
        self.world, self.writes = world, []
        self.setpoint_c, self.highest_c = 25.0, 180.0
        self.fahrenheit = self.serial = False
        super().__init__()

    def split(self, pending):
        size = 6 + int.from_bytes(pending[4:6])
        return (pending[:size], pending[size:]) if len(pending) >= max(size, 8) else None

    def answer(self, request):
        if request[6] != 1:
            return None
        reply = self._execute(request[7:])
        return request[:4] + struct.pack(">HB", len(reply) + 1, 1) + reply

    @contextmanager
    def serial_port(self):
        ours, theirs = os.openpty()
        self.serial = True
        threading.Thread(target=self._serve_rtu, args=(ours,), daemon=True).start()
        try:
            yield os.ttyname(theirs)
        finally:
            os.close(theirs)

    def _serve_rtu(self, port):
        with suppress(OSError):
            while frame := os.read(port, 256):
                if frame[0] == 1 and frame[-2:] == _crc(frame[:-2]):
                    reply = b"\x01" + self._execute(frame[1:-2])
                    os.write(port, reply + _crc(reply))
        os.close(port)

    def _execute(self, pdu):
        function, start, count = struct.unpack(">BHH", pdu[:5])
        if function not in (3, 16):
            return bytes([function | 0x80, 1])
        with self.world.present():
            words = self.registers().get(start)
        if words is None or len(words) != count:
            return bytes([function | 0x80, 2])
        if function == 3:
            return struct.pack(f">BB{count}H", 3, 2 * count, *words)
        written = list(struct.unpack(f">{count}H", pdu[6:]))
        self.writes.append((start, written))
        running = self.world.oven.running
        if start == self.setpoint_register:
            degrees = self.decode(written)
            celsius = (degrees - 32) / 1.8 if self.fahrenheit else degrees
            self.setpoint_c = min(round(celsius, 3), self.highest_c)
        elif start == self.event_register and written[0] in self.event_values:
            running = written[0] == self.event_values[1]
        else:
            return bytes([function | 0x80, 3])
        self.world.set_chamber(self.setpoint_c if running else None)
        return pdu[:5]

    def shown(self, celsius):
        return celsius * 1.8 + 32 if self.fahrenheit else celsius


class F4(Controller):
    setpoint_register, event_register, event_values = 300, 2000, (0, 1)
    decimals = 1

    @property
    def options(self):
        return {"address": f"127.0.0.1:{self.port}", "humidity_register": 104}

    def registers(self):
        oven, scale = self.world.oven, 10**self.decimals
        return {
            100: [round(self.shown(oven.temperature_c) * scale) & 0xFFFF],
            300: [round(self.shown(self.setpoint_c) * scale) & 0xFFFF],
            104: [round(oven.humidity_pct * 10)],
            606: [self.decimals],
            616: [1],
            901: [0 if self.fahrenheit else 1],
            2000: [int(oven.running)],
        }

    def decode(self, words):
        return (words[0] - 0x10000 * (words[0] > 0x7FFF)) / 10**self.decimals


class F4T(Controller):
    setpoint_register, event_register, event_values = 2782, 16594, (62, 63)
    low_first = True

    @property
    def options(self):
        return {"address": f"127.0.0.1:{self.port}", "humidity_register": 2980}

    def registers(self):
        oven = self.world.oven
        return {
            2820: self._encode(self.shown(oven.temperature_c)),
            2782: self._encode(self.shown(self.setpoint_c)),
            2980: self._encode(oven.humidity_pct),
            14080 if self.serial else 6730: [30 if self.fahrenheit else 15],
            16594: [63 if oven.running else 62],
        }

    def _encode(self, value):
        words = list(struct.unpack("<HH", struct.pack("<f", value)))
        return words if self.low_first else words[::-1]

    def decode(self, words):
        return struct.unpack("<f", struct.pack("<HH", *words[:: 1 if self.low_first else -1]))[0]


def _crc(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xA001 * (crc & 1))
    return crc.to_bytes(2, "little")
