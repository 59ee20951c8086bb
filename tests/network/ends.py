"""A server and its receivers, as threads of this process, on loopback."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from queue import Queue

import ccsim
from tests.cases import random_files
from tests.network.relay import Relay

FILES, THREE = random_files(30_000, 29_999, 30_000), ccsim.schemes.centralized(3, 1)


@contextmanager
def serving(site="site", bit_rates=2e7, **options):
    """The server's job, a function that starts a receiver, and the address."""
    with ThreadPoolExecutor(8) as pool:
        addresses, options = Queue(), {"listen": "127.0.0.1:0", "wait": 10} | options
        job = pool.submit(ccsim.serve, site, bit_rates, on_listen=addresses.put, **options)
        address = addresses.get(timeout=10)

        def call(cache, *more, **options):
            return pool.submit(ccsim.receive, cache, address, *more, **options)

        yield job, call, ("127.0.0.1", int(address.partition(":")[2]))


def through(paths, caches, bit_rates=2e7, **options):
    """Serve each cache by its own path. Returns the result, and the receivers' ended jobs."""
    jobs = []
    with ExitStack() as stack, ThreadPoolExecutor(len(caches)) as pool:

        def call(address):
            relay = stack.enter_context(Relay(address, paths))
            for cache, own in zip(caches, relay.addresses, strict=True):
                jobs.append(pool.submit(ccsim.receive, cache, own))

        options = {"listen": "127.0.0.1:0", "on_listen": call} | options
        return ccsim.serve(caches[0].parent, bit_rates, **options), jobs


@contextmanager
def hosting(caches, bit_rates=2e7, **options):
    """The delivery, the receivers' jobs, and a function that starts another receiver."""
    jobs, addresses = [], []
    with ThreadPoolExecutor(8) as pool:

        def call(cache, *more, **options):
            jobs.append(pool.submit(ccsim.receive, cache, addresses[0], *more, **options))
            return jobs[-1]

        def on_listen(address):
            addresses.append(address)
            for cache in caches:
                call(cache, **receiving)

        receiving = options.pop("receiving", {})
        options = {"listen": "127.0.0.1:0", "on_listen": on_listen} | options
        with ccsim.host("site", bit_rates, **options) as delivery:
            yield delivery, jobs, call


def own_socket():
    made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.bind(("127.0.0.1", 0))
    made.settimeout(5)
    return made
