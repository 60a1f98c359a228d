"""A Dask scheduler or worker that keeps to loopback: `python cluster.py scheduler | ADDRESS`.

By default Dask serves HTTP on every interface, even with no dashboard, and finds its own address by way
of a public one. Explicit hosts prevent both, and the audit hook ends the process if one is ever missed.
"""

import asyncio
import os
import sys

LOOPBACK = "127.0.0.1"


def keep_to_loopback(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host not in (LOOPBACK, "::1"):
        print(f"{event} to {host!r}", file=sys.stderr, flush=True)
        os._exit(1)


async def serve(role):
    from distributed import Scheduler, Worker

    local = {"host": LOOPBACK, "port": 0, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    async with Scheduler(**local) if role == "scheduler" else Worker(role, nthreads=1, **local) as server:
        print(server.address, flush=True)
        await server.finished()


if __name__ == "__main__":
    sys.addaudithook(keep_to_loopback)
    asyncio.run(serve(sys.argv[1]))
