"""What the fakes share: a clock with alarms, and a TCP server on loopback.

A fake appends to `complaints` whatever a real instrument would have refused or suffered from.
"""

import socket
import threading
from contextlib import suppress

from drivers.clock import SimulatedClock


class AlarmClock(SimulatedClock):
    """Lets hardware act by itself at an exact moment: a burst ends, a watchdog expires."""

    def __init__(self):
        super().__init__()
        self.alarms = {}
        self._lock = threading.RLock()

    def sleep(self, seconds):
        with self._lock:
            end_s = self.monotonic() + max(seconds, 0.0)
            while due := [(at, key) for key, (at, _) in list(self.alarms.items()) if at <= end_s]:
                at_s, key = min(due)
                super().sleep(at_s - self.monotonic())
                self.alarms.pop(key)[1]()
            super().sleep(end_s - self.monotonic())

    def set_alarm(self, key, after_s, action):
        self.alarms[key] = (self.monotonic() + after_s, action)


class Server:
    """`faults` holds what befalls the next replies: "late", "drop" or "garbage"."""

    def __init__(self):
        self.complaints, self.faults, self.connections = [], [], 0
        self._turn = threading.Lock()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def split(self, pending):
        """The first whole request and the rest, or None."""
        raise NotImplementedError

    def answer(self, request):
        raise NotImplementedError

    def shut_down(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                peer, _ = self._listener.accept()
                self.connections += 1
                threading.Thread(target=self._serve, args=(peer,), daemon=True).start()

    def _serve(self, peer):
        pending = held = b""
        with peer, suppress(OSError):
            while chunk := self._receive(peer):
                pending += chunk
                while parts := self.split(pending):
                    request, pending = parts
                    with self._turn:
                        reply = self.answer(request)
                    fault = self.faults.pop(0) if reply and self.faults else None
                    if fault == "drop":
                        return
                    if fault == "late":  # it will pass for the answer to the next question
                        held = reply
                    elif reply:
                        garbled = b"\xff\x00?" + reply[-2:].lstrip(b"0123456789")
                        peer.sendall(held + (garbled if fault == "garbage" else reply))
                        held = b""

    @staticmethod
    def _receive(peer):
        chunk = peer.recv(65536)
        if hasattr(socket, "TCP_QUICKACK"):  # or each command without a reply costs 40 ms
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        return chunk
