"""Three runs of stock MaskablePPO on some towns, compared with the floors on towns that they never saw.

A run takes about five minutes. For a quick look, give fewer decisions and a scenario: 20000 congestion.
"""

import sys

from sb3_contrib import MaskablePPO
from stable_baselines3.common.utils import LinearSchedule

import caev_baselines
import caev_gym

decisions = int(sys.argv[1]) if len(sys.argv) > 1 else 2_000_000
training, test = [sys.argv[2]] * 2 if len(sys.argv) > 2 else ["towns-train", "towns-test"]

runs = []
for seed in range(3):
    env = caev_baselines.make_sb3_env("caev_gym/Sequential-v1", training, n_envs=64)
    # Only without a discount do the shaped rewards rank policies as the score does.
    model = MaskablePPO(
        "MlpPolicy",
        env,
        n_steps=min(256, decisions // 64),
        batch_size=512,
        gamma=1,
        gae_lambda=0.7,
        learning_rate=LinearSchedule(1e-3, 0, 1),
        seed=seed,
    )
    model.learn(decisions)
    model.save(f"ppo-{seed}.zip")
    env.close()
    runs.append(f"ppo-{seed}.zip")

# The floors learn nothing, so a model has learned something only if it passes them.
rivals = ["assignment", "option-myopic", "option-nearest", "option-random"]
methods = {name: name for name in rivals} | {"MaskablePPO": runs}
print(caev_gym.compare(methods, test, seeds=5, bound=False))
