"""Each algorithm's steps and hyperparameters, in the tables that scenarios name."""

from typing import Any, NamedTuple


class Defaults(NamedTuple):
    steps: int
    hyperparameters: dict[str, Any]


class Table(NamedTuple):
    """How the scenarios whose `training` names this table are trained.

    The four switches change a run's random numbers, rounding or scaling. They are off only where
    released runs must repeat as they were.
    """

    awake: dict[str, Defaults]  # by algorithm
    with_sleep: dict[str, Defaults]  # the same, with `sleep_control`
    stacked_sampling: bool = True  # draw all moves at once, which is faster
    fused_adam: bool = True  # which is faster
    one_thread_start: bool = True  # so that the first weights ignore the number of threads
    unscaled_constants: bool = True  # store a variance of 1 for an input that never varied


# The hyperparameters that are not passed to Stable-Baselines3's constructor under their names.
OWN_HYPERPARAMETERS = (
    "n_envs",
    "net_arch",
    "activation",
    "anneal",
    "mirror",
    "twins",
    "random_powers",
    "drop_weight",
    "random_hours",
    "rejoin_twins",
    "hold_bias",
)

_SHARED = {
    "n_envs": 64,
    "net_arch": [64, 64],
    "activation": "tanh",
    "anneal": True,
    "learning_rate": 0.002,
    "gamma": 0.9,
}
_ON_POLICY = {**_SHARED, "vf_coef": 0.5, "max_grad_norm": 0.5, "normalize_advantage": True}
_OFF_POLICY = {
    **_SHARED,
    "n_envs": 32,
    "activation": "relu",
    "buffer_size": 200_000,
    "learning_starts": 5_000,
    "batch_size": 256,
    "train_freq": 1,
    "gradient_steps": 1,
}

# Published numbers rest on these, so they stay as they are.
_V0 = {
    "ppo": Defaults(
        600_000,
        {
            **_ON_POLICY,
            "n_envs": 128,
            "gamma": 0.8,
            "gae_lambda": 0.85,
            "n_steps": 16,
            "batch_size": 512,
            "n_epochs": 2,
            "ent_coef": 0.03,
            "clip_range": 0.2,
        },
    ),
    "a2c": Defaults(500_000, {**_ON_POLICY, "gae_lambda": 0.8, "n_steps": 8, "ent_coef": 0.003}),
    "dqn": Defaults(
        300_000,
        {
            **_OFF_POLICY,
            "learning_rate": 0.001,
            "tau": 1.0,
            "target_update_interval": 4_000,
            "exploration_fraction": 0.3,
            "exploration_final_eps": 0.05,
        },
    ),
    "sac": Defaults(100_000, {**_OFF_POLICY, "tau": 0.02, "ent_coef": "auto_0.1"}),
}


def _tuned(algo: str, steps: int, **changes: Any) -> Defaults:
    return Defaults(steps, _V0[algo].hyperparameters | {"mirror": True} | changes)


# The cell's. A2C's, DQN's and SAC's come from `python -m studies hyperparameters`.
_CELL = {
    "ppo": _tuned(
        "ppo",
        100_000,
        twins=4,
        activation="relu",
        learning_rate=0.01,
        gamma=0.6,
        gae_lambda=0.7,
        ent_coef=0.1,
        n_epochs=3,
    ),
    "a2c": _tuned(
        "a2c",
        150_000,
        twins=1,
        activation="relu",
        learning_rate=0.006,
        gamma=0.3,
        gae_lambda=0.55,
        n_steps=4,
        ent_coef=0.17,
    ),
    "dqn": _tuned(
        "dqn",
        150_000,
        n_envs=64,
        net_arch=[128, 128],
        mirror=False,
        learning_rate=0.014,
        gamma=0.5,
        target_update_interval=360,
        exploration_fraction=0.65,
        exploration_final_eps=0.15,
    ),
    "sac": _tuned("sac", 100_000, n_envs=64, learning_rate=0.0055, tau=0.06, ent_coef="auto_0.094"),
}


def _shared_by_pairs(algo: str, steps: int, **changes: Any) -> Defaults:
    return Defaults(steps, _CELL[algo].hyperparameters | {"random_powers": True} | changes)


# A step is one pair's, and `n_envs` counts networks. Only PPO's were tuned here.
_NETWORK = {
    "ppo": _shared_by_pairs(
        "ppo",
        2_000_000,
        n_envs=8,
        n_steps=8,
        batch_size=912,  # a quarter of a rollout of 19 sites
        n_epochs=2,
        learning_rate=0.006,
        gamma=0.7,
        ent_coef=0.04,
    ),
    "a2c": _shared_by_pairs("a2c", 2_000_000, n_envs=4, twins=2),
    "dqn": _shared_by_pairs("dqn", 300_000, n_envs=1),
    "sac": _shared_by_pairs("sac", 300_000, n_envs=1),
}


def _with_foresight(table: dict[str, Defaults], steps: int, **ppo: Any) -> dict[str, Defaults]:
    """Data is dropped nine slots after it arrives, so drops are weighted by about gamma ** -9."""
    shared = {"gamma": 0.9, "drop_weight": 2.5}
    every = {algo: Defaults(n, own | shared) for algo, (n, own) in table.items()}
    common = {"n_epochs": 3, "learning_rate": 0.004, "gae_lambda": 0.9, "ent_coef": 0.015}
    return every | {"ppo": Defaults(steps, every["ppo"].hyperparameters | common | ppo)}


# Where transmitters sleep. Only PPO's were tuned here.
_CELL_SLEEP = _with_foresight(_CELL, 3_000_000, n_steps=32, batch_size=1024, twins=8)
_NETWORK_SLEEP = _with_foresight(_NETWORK, 1_500_000, n_envs=16, n_steps=16, twins=2)

# Where cells are switched off. A switch shows its whole effect in the next step, so the discount is
# steep, and twins rejoin every second step. Only PPO's were tuned here.
_DAY = {
    algo: Defaults(steps, own | {"random_hours": True}) for algo, (steps, own) in _NETWORK.items()
} | {
    "ppo": _shared_by_pairs(
        "ppo",
        800_000,
        n_envs=32,
        n_steps=2,
        batch_size=912,  # a quarter of a rollout of 57 pairs
        learning_rate=0.003,
        gamma=0.4,
        gae_lambda=0.8,
        ent_coef=0.005,
        random_hours=True,
        rejoin_twins=True,
        hold_bias=3.5,
    )
}

ALGORITHMS = tuple(_V0)
# By a scenario's `training`.
TABLES = {
    "cell": Table(_CELL, _CELL_SLEEP),
    "network": Table(_NETWORK, _NETWORK_SLEEP),
    "day": Table(_NETWORK, _DAY),
    "v1": Table(_CELL, _CELL_SLEEP),
    "v0": Table(
        _V0,
        _CELL_SLEEP,
        stacked_sampling=False,
        fused_adam=False,
        one_thread_start=False,
        unscaled_constants=False,
    ),
}
