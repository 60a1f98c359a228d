"""A generator that runs in another Python process, one `next` at a time, over lines of JSON."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

ROOT = Path(__file__).parents[2]


def in_process(
    python: Path | str, generator: str, variables: Mapping[str, str] | None = None, **arguments: Any
) -> Iterator[Any]:
    """What `generator`, a `module:function` of this package, yields. The process ends with the iterator.

    It has these environment `variables`, or else ours.
    """
    command = [python, "-m", __name__, f"{__package__}.{generator}"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=ROOT, env=variables, stdin=pipe, stdout=pipe, text=True) as process:
        print(json.dumps(arguments), file=process.stdin, flush=True)
        for answer in process.stdout:
            yield json.loads(answer)
            print(file=process.stdin, flush=True)
    raise SystemExit(f"{generator} stopped in {python} with exit code {process.returncode}.")


def _serve(generator: str) -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # the peers print, also from C++
    for answer in resolve_name(generator)(**json.loads(sys.stdin.readline())):
        print(json.dumps(answer), file=answers, flush=True)
        if not sys.stdin.readline():
            return


if __name__ == "__main__":
    _serve(sys.argv[1])
