"""The script that a `SumoProcess` runs. It answers calls until the parent hangs up.

Python starts it with `-S`, so that not even a `.pth` file can print before standard output is set aside.
"""

import os
import pickle
import signal
import site
import sys
from contextlib import suppress
from io import BufferedWriter


def serve(replies: BufferedWriter) -> None:
    """Answer each call with a pair: what went wrong or None, and the result."""

    def reply(failure: str | None, result: object = None) -> None:
        pickle.dump((failure, result), replies)
        replies.flush()

    try:
        from caev_gym.simulation.sumo.engine import SumoEngine
    except Exception as error:
        reply(f'libsumo cannot be imported ({error}). Install it again with: pip install ".[sumo]"')
        return
    os.chdir(sys.prefix)  # the engine visits other folders, and the one to return to must last
    engine = SumoEngine()
    while True:
        method, args = pickle.load(sys.stdin.buffer)
        try:
            result = getattr(engine, method)(*args)
        except Exception as error:
            reply(f"{type(error).__name__}: {error}")
        else:
            reply(None, result)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["LIBSUMO_AS_TRACI"] = "quiet"  # or it warns of pyarrow, which is never loaded here
    with suppress(EOFError, BrokenPipeError), os.fdopen(os.dup(1), "wb") as pipe:
        os.dup2(2, 1)  # whatever Python or C prints from now on goes to standard error
        site.main()
        serve(pipe)
