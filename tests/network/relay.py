"""Paths between receivers and a server, on loopback: slow, lossy, narrow or cut off."""

import heapq
import itertools
import math
import random
import selectors
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

from ccsim._network import sockets


@dataclass
class Path:
    """Towards the user. What comes back meets only the outage. Fields may change while it runs.

    Attributes:
        queue: The seconds of data that wait for the bottleneck. What comes beyond that is dropped.
        delay: The seconds that it adds, to datagrams of at least `delayed_from` bytes.
        largest: Longer datagrams vanish, as in a tunnel.
        cut_until: Nothing passes before this moment of `time.monotonic`.
        offered: The bytes that the server has sent into it.
        passed: Those that have come out.
    """

    bit_rate: float = math.inf
    loss: float = 0
    queue: float = 0.05
    delay: float = 0
    delayed_from: int = 0
    largest: float = math.inf
    cut_until: float = 0
    offered: int = 0
    passed: int = 0
    free_at: float = 0


class Relay:
    """A user calls its entry of `addresses` in place of the server. Use it in a `with` block."""

    def __init__(self, server, paths, seed=0):
        host, _, port = server.rpartition(":")
        self._server = host, int(port)
        self._random = random.Random(seed)
        self._selector = selectors.DefaultSelector()
        self._waiting = []  # a heap
        self._order = itertools.count()
        self._uplinks = {}  # by the caller's address, so a restarted user has a new one
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self.paths = paths
        fronts = [self._open(self._from_user, path) for path in paths]
        self.addresses = [f"127.0.0.1:{front.getsockname()[1]}" for front in fronts]

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._stop.set()
        self._thread.join()
        for key in self._selector.get_map().values():
            key.fileobj.close()
        self._selector.close()

    def _open(self, *handling):
        made = sockets.udp(socket.AF_INET)
        made.bind(("127.0.0.1", 0))
        self._selector.register(made, selectors.EVENT_READ, handling)
        return made

    def _run(self):
        while not self._stop.is_set():
            pause = self._waiting[0][0] - time.monotonic() if self._waiting else 0.02
            for key, _ in self._selector.select(min(pause, 0.02)):
                handle, *details = key.data
                with suppress(OSError):
                    for _ in range(64):
                        handle(key.fileobj, *key.fileobj.recvfrom(2**16), *details)
            while self._waiting and self._waiting[0][0] <= time.monotonic():
                _, _, data, path, front, user = heapq.heappop(self._waiting)
                path.passed += len(data)
                with suppress(OSError):
                    front.sendto(data, user)

    def _from_user(self, front, data, user, path):
        if user not in self._uplinks:
            self._uplinks[user] = self._open(self._from_server, path, front, user)
        if time.monotonic() >= path.cut_until:
            self._uplinks[user].sendto(data, self._server)

    def _from_server(self, uplink, data, server, path, front, user):
        now = time.monotonic()
        path.offered += len(data)
        if now < path.cut_until or len(data) > path.largest or path.free_at - now > path.queue:
            return
        path.free_at = max(path.free_at, now) + 8 * len(data) / path.bit_rate
        if self._random.random() >= path.loss:
            due = path.free_at + (path.delay if len(data) >= path.delayed_from else 0)
            heapq.heappush(self._waiting, (due, next(self._order), data, path, front, user))
