"""sumo-rl on its 4 × 4 grid."""

import os
import time
from itertools import cycle
from pathlib import Path

import sumo

from ..rounds import Rounds


def stepping() -> Rounds:
    """A round is one episode, with its reset."""
    os.environ.update(SUMO_HOME=sumo.SUMO_HOME, LIBSUMO_AS_TRACI="1")
    import sumo_rl  # reads both variables

    folder = Path(sumo_rl.__file__).parent / "nets" / "RESCO" / "grid4x4"
    env = sumo_rl.SumoEnvironment(
        str(folder / "grid4x4.net.xml"),
        str(folder / "grid4x4_1.rou.xml"),
        num_seconds=3600,
        add_system_info=False,
        add_per_agent_info=False,
        sumo_warnings=False,
        sumo_seed=0,
    )
    spaces = {signal: env.action_spaces(signal) for signal in env.ts_ids}
    for seed, space in enumerate(spaces.values()):
        space.seed(seed)
    actions = cycle([{signal: space.sample() for signal, space in spaces.items()} for _ in range(251)])
    while True:
        steps, is_over, start_s = 0, False, time.process_time()
        env.reset()
        while not is_over:
            is_over = env.step(next(actions))[2]["__all__"]
            steps += 1
        yield {"steps_per_s": steps / (time.process_time() - start_s)}
