"""`caev-gym run`."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from .argument_hints import as_scenario, refuse_source_file
from .options import Figures, Force, Json, Scenario, Settings, is_given, parse_settings
from .output import printable, say


def run(
    context: typer.Context,
    scenario: Scenario = "paper",
    policy: Annotated[
        str,
        typer.Option(
            metavar="P",
            help="A name from `caev-gym list`, a trained model's path, or module:Class. "
            "Options follow it, as in rcsp-mpc,plan_every_s=60.  "
            "[default: rcsp-mpc, on a working day day-rule, or day-headroom if its charging is limited]",
            show_default=False,
        ),
    ] = "rcsp-mpc",
    seed: Annotated[int, typer.Option(metavar="N", help="Decides the fleet, traffic and requests.")] = 0,
    settings: Settings = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the trace, figures, animation and a page in this folder."),
    ] = None,
    figures: Figures = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Play one episode and print its metrics."""
    from ..episodes.episode import run_episode
    from ..episodes.storage import check_folder
    from ..policies.registry import environments_of
    from ..scenario.load import load_scenario

    refuse_source_file(policy)
    if out is not None:
        check_folder(out, force, figures)
    elif figures:
        raise InputError("--figures needs --out, the folder to write them in.")
    with redirect_stdout(sys.stderr):  # what a user's policy prints must not spoil the JSON
        with as_scenario(scenario):
            loaded = load_scenario(scenario, parse_settings(settings))
        if not is_given(context, "policy"):
            policy = environments_of(loaded).run_policy
        episode = run_episode(policy, loaded, seed)
    audit = {"audit": episode._audit.plain_figures()} if episode._audit else {}
    print(json.dumps(episode.info | audit) if as_json else printable(str(episode)), flush=True)
    if out is not None:
        with redirect_stdout(sys.stderr):  # a user's traffic model may run again
            page = episode.save(out, force=force, figures=figures)
        say(f"Open {page}")
