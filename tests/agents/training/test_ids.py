"""Training on ids: the -v1 ones, users' own, and the short names that mean -v0."""

import json
import pickle
import re

import numpy as np
import pytest

from helpers import ROOT
from mhgym import ENVIRONMENTS, register_scenario
from mhgym.scenarios import OldVersionWarning
from mhgym_agents import MultihopCellVecEnv, compare, load, resume, sweep, train
from mhgym_agents.policies.loading import shipped_file
from mhgym_agents.training.defaults import ALGORITHMS, TABLES
from mhgym_agents.training.run import Run
from mhgym_agents.training.training_config import make_training_config

TINY = {"steps": 32, "hyperparameters": {"n_envs": 2, "net_arch": [4], "batch_size": 32}}
TINY_FLAGS = ["--steps", 32, "--hyper=n_envs=2", "--hyper=net_arch=[4]", "--hyper=batch_size=32"]
SHIPPED = [each for each in ENVIRONMENTS.values() if each.version > 0]


def test_a_run_names_its_id_and_settings_and_is_played_on_them(cli, tmp_path):
    status, out, err = cli(
        "train", "--env", "MultihopCellBlockage-v1", "--set", "users=9", *TINY_FLAGS
    )
    assert (status, "-v0" in err) == (0, False)
    run = tmp_path / "runs" / "MultihopCellBlockage-v1-ppo-0"
    training = json.loads((run / "run.json").read_text("utf-8"))["recipe"]
    assert training["environment"] == {"id": "MultihopCellBlockage-v1"}
    assert str(load(run).trained_on) == "MultihopCellBlockage-v1 with users=9"
    advised = out.splitlines()[-1].split()[1:]
    results = json.loads(cli(*advised, "--json", "--episodes", 1).out)["results"]
    assert {result["env_id"] for result in results} == {"MultihopCellBlockage-v1"}
    assert results[0]["offered_mbps"] < 9 * 0.384
    resuming = ["train", "--resume", "--out", run, "--env"]
    assert cli(*resuming, "MultihopCellBlockage-v1").status == 0
    assert cli(*resuming, "MultihopCell-v1").refused("scenario would change")


@pytest.mark.parametrize(
    ("named", "folder", "notices"),
    [
        ([], "default", 1),
        (["--scenario", "outage"], "outage", 1),
        (["--env", "MultihopCellOutage-v0"], "outage", 0),
    ],
)
def test_short_names_mean_v0_with_its_own_defaults(cli, tmp_path, named, folder, notices):
    err = cli("train", *named, *TINY_FLAGS).err
    warned = [line for line in err.splitlines() if "warning" in line]
    assert [bool(re.search(r"Write --env \w+-v2", line)) for line in warned] == [True] * notices
    training = Run.open(tmp_path / "runs" / f"{folder}-ppo-0").training
    assert (training.table, training.hyperparameters["learning_rate"]) == (TABLES["v0"], 0.002)


@pytest.mark.parametrize(
    ("call", "keyword"),
    [
        (lambda out, **named: train(out, **TINY, **named), "scenario"),
        (lambda out, **named: sweep(out, seeds=[0], episodes=1, **TINY, **named), "scenarios"),
        (lambda out, **named: MultihopCellVecEnv(1, **named), "scenario"),
    ],
)
def test_an_omitted_id_warns_once_at_the_users_line(tmp_path, warm, recwarn, call, keyword):
    call(tmp_path, **{keyword: "MultihopCell-v0"})
    assert not [each for each in recwarn if each.category is OldVersionWarning]
    with pytest.warns(OldVersionWarning, match=f'Write {keyword}="MultihopCell-v2"') as caught:
        call(tmp_path if keyword == "scenarios" else tmp_path / "other")
    assert [each.filename for each in caught if each.category is OldVersionWarning] == [__file__]


def test_numpys_numbers_serve_as_pythons(tmp_path):
    options = {"n_envs": np.int64(2), "net_arch": np.array([4]), "batch_size": np.int32(32)}
    options |= {"gamma": np.float32(0.5), "mirror": np.False_}
    ids = {"scenario": "MultihopCell-v2", "seed": np.int64(1), "steps": np.int64(32)}
    resume(train(tmp_path, hyperparameters=options, **ids), steps=np.int64(64))
    training = Run.open(tmp_path).training
    expected = TINY["hyperparameters"] | {"gamma": 0.5, "mirror": False}
    assert (training.steps, expected.items() <= training.hyperparameters.items()) == (64, True)


def test_tune_takes_an_id_and_mentions_v0(cli, short_search):
    quick = ["tune", "--episodes", 1, "--set", "users=0", "--overwrite"]
    assert "MultihopCell-v0" in cli(*quick).err
    assert "-v0" not in cli(*quick, "--env", "MultihopCellOutage-v1").err
    assert load("static.npz").trained_on.environment.env_id == "MultihopCellOutage-v1"


def test_training_configs_that_train_otherwise_have_other_names():
    names = {
        make_training_config("ppo", scenario, config, None, 0, None).name()
        for scenario in ("default", "MultihopCell-v1")
        for config in (None, {"fading_correlation": 0.5}, {"users": 9})
    }
    assert len(names) == 6


def test_a_run_on_ones_own_id_outlives_its_registration(tmp_path, own_ids):
    register_scenario("Mine-v1", base="MultihopCellOutage-v1", users=7)
    train(tmp_path, "ppo", "Mine-v1", **TINY)
    mine = ENVIRONMENTS.pop("Mine-v1")
    try:
        (result,) = compare(resume(tmp_path, steps=64), episodes=1).results
    finally:
        ENVIRONMENTS["Mine-v1"] = mine
    assert (result.env_id, load(tmp_path).trained_on.config.users) == ("Mine-v1", 7)


def test_a_run_does_not_resume_as_an_edited_scenario(cli, tmp_path):
    (file := tmp_path / "mine.toml").write_text("users = 7\n")
    assert cli("train", "--env", file, *TINY_FLAGS).status == 0
    assert cli("train", "--env", file, "--resume").status == 0
    file.write_text("users = 8\n")
    assert cli("train", "--env", file, "--resume").refused("users would change")


def test_a_sweeps_workers_get_ones_own_id_and_both_versions_pool_apart(tmp_path, own_ids, warm):
    register_scenario("Mine-v1", users=7)
    options = TINY | {"hyperparameters": TINY["hyperparameters"] | {"mirror": False}}
    outcome = sweep(tmp_path, ["Mine-v1", "paper"], seeds=[0, 1], episodes=1, **options)
    assert not outcome.failed
    pooled = [r for r in outcome.comparison.results if r.policy == "ppo"]
    assert [(r.env_id, len(r.runs_mbps)) for r in pooled] == [
        ("Mine-v1", 2),
        ("MultihopCellPaper-v0", 2),
    ]
    assert load(tmp_path / "Mine-v1/ppo/seed-1").observation_size == 29
    assert load(tmp_path / "paper/ppo/seed-1").observation_size == 22


def test_v0_names_the_way_to_the_newer_hyperparameters(cli):
    assert cli("train", "--hyper", "mirror=true").refused(
        "mirror is not for -v0", "MultihopCell-v2"
    )


@pytest.mark.parametrize("environment", SHIPPED, ids=lambda each: each.env_id)
def test_each_shipped_agent_is_small_and_was_trained_on_its_id(environment):
    file = shipped_file("ppo", environment)
    assert file.stat().st_size < 1_000_000
    assert load(file).trained_on.env_id == environment.env_id
    assert load(file).trained_on.changes.keys() <= {"sites", "layout_seed"}
    # A relay's harm in the day does vary, by 9e-4. An input that never varied would have 1e-4.
    assert load(file).observation_std.min() > 5e-4, "it magnifies an input that never varied"


@pytest.mark.parametrize("mirror", [True, False])
def test_an_input_that_never_varied_is_not_magnified(tmp_path, mirror):
    options = TINY["hyperparameters"] | {"mirror": mirror}
    train(tmp_path, scenario="MultihopCell-v1", steps=64, hyperparameters=options)
    saved = pickle.loads((tmp_path / "vecnormalize.pkl").read_bytes()).obs_rms
    for std in (load(tmp_path).observation_std, np.sqrt(saved.var)):
        assert std[22:] == pytest.approx([1.0] * 7)
        assert (std[10:18] < 0.5).all()


def default_rows():
    """A cell holds -v1's value, and -v0's in brackets where that differs."""
    old, new = (
        {algo: {"--steps": steps} | values for algo, (steps, values) in table.items()}
        for table in (TABLES["v0"].awake, TABLES["cell"].awake)
    )

    def cell(algo, name):
        ours, released = new[algo].get(name, ""), old[algo].get(name)
        return f"{ours}" + f" ({released})" * (released not in (None, ours))

    for name in dict.fromkeys(name for values in new.values() for name in values):
        yield f"| `{name}` | {' | '.join(cell(algo, name) for algo in ALGORITHMS)} |"


def test_the_training_page_lists_the_defaults_as_they_are():
    assert "\n".join(default_rows()) in (ROOT / "docs" / "training.md").read_text("utf-8")
