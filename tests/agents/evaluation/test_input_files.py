"""What results say of their input files, and the cache of what was tuned on them."""

import csv
import hashlib
import json
import os

import gymnasium as gym
import pytest

from mhgym_agents import compare, load, tune_static
from mhgym_agents.evaluation import rule_tuning, tuning
from mhgym_agents.policies.policy_file import write_policy
from mhgym_agents.policies.task import Task
from mhgym_agents.training.training_config import make_training_config

CELL = "MultihopCell-v2"
SHORT = {"episodes": 2, "slots": 5, "only": True}


def test_a_run_that_is_scored_on_a_changed_file_gets_a_note(tmp_path):
    (sites := tmp_path / "sites.csv").write_text("x,y\n0,0\n400,0\n")
    training = make_training_config("ppo", "MultihopCity-v2", {"sites": sites}, None, 0, {})
    (run := tmp_path / "run").mkdir()
    (run / "run.json").write_text('{"format": "mhgym-run", "format_version": 3, "finished": true}')
    write_policy(run / "policy.npz", load("ppo", "MultihopCity-v2"), training.as_dict())
    before = compare([run], **SHORT)
    assert before.results[0].input_sha256 == {
        "sites": hashlib.sha256(sites.read_bytes()).hexdigest()
    }
    assert "has changed" not in before.table()
    sites.write_text("x,y\n0,0\n500,0\n")
    for name in (run, load(run), f"hold+{run / 'policy.npz'}"):
        warning = compare([name], **SHORT).notes[0]
        assert f"was trained on the sites {sites}, which has changed since" in warning


def test_so_does_a_tuned_file(walk, tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "search", lambda _, score, n, __: (p := (0,) * 4, score(p, n), 1))
    options = {"config": {"trace": walk()}, "static": tmp_path / "k.npz"}
    tune_static(CELL, options["config"], episodes=1, out=options["static"])
    walk(speed=10)
    assert "static was tuned on the trace" in compare("static", CELL, **options, **SHORT).notes[0]


def test_every_output_gives_the_slots_that_the_episodes_had(walk, tmp_path):
    options = {"config": {"trace": walk(7)}, "episodes": 2, "slots": 600, "only": True}
    comparison = compare("hold", CELL, **options)
    comparison.save(tmp_path)
    env, lengths = gym.make(CELL, **options["config"]), []
    for seed in comparison.episode_seeds:
        env.reset(seed=seed)
        lengths.append(next(slot for slot in range(1, 600) if env.step([1] * 4)[3]))
    heading = f"2 episodes of {min(lengths)} to {max(lengths)} slots"
    texts = [(tmp_path / name).read_text("utf-8") for name in ("results.tex", "report.html")]
    assert all(heading in text for text in (*texts, comparison.table()))
    (line,) = csv.DictReader((tmp_path / "results.csv").read_text("utf-8").splitlines())
    assert int(line["slots"]) == comparison.results[0].summary()["slots"] == round(sum(lengths) / 2)
    assert json.loads(line["input_sha256"]).keys() == {"trace"}
    study = compare("hold", CELL, vary={"trace_seconds_per_slot": [1, 0.5]}, **options)
    assert f"of {min(lengths)} to {2 * max(lengths)} slots" in " ".join(study.table().split())


@pytest.mark.parametrize(
    ("pair", "value"),
    [
        *(
            (f"trace={text}", text)
            for text in ("b1", "x10", "2024", "1e3", "2024-01-01", "1,2", "a#")
        ),
        *((f"sites={text}", text) for text in ("b1", "0x10", "1.5", "true")),
        ("trace='a b'", "a b"),
        ("trace=none", None),
        ("trace_encoding=1252", "1252"),
        ("sites=7", 7),
        ("sites=[0,0],[5,5]", [[0, 0], [5, 5]]),
        ("crowd_share=.5", 0.5),
        ("users=b1", "b1"),  # which the config then refuses
        ("users_range=3,4", [3, 4]),
    ],
)
def test_a_value_is_read_by_the_type_of_its_field(pair, value):
    from mhgym_agents.cli.evaluating import _varied
    from mhgym_agents.cli.options import _environment

    name, _, text = pair.partition("=")
    assert repr(_environment(settings=[pair])[name]) == repr(value)
    assert "," in text or repr(_varied([f"{pair},{text}"])[name]) == repr([value, value])


@pytest.fixture
def searches(monkeypatch, tmp_path):
    """An empty cache, and a list with an entry for each search that really runs."""
    monkeypatch.setenv("MHGYM_CACHE_DIR", str(tmp_path / "cache"))
    ran = []

    def climb(rule, task, progress):
        ran.append(rule.name)
        return rule.parameters | {"light_urgency": 1 / (2 + len(ran))}

    monkeypatch.setattr(rule_tuning, "_climb", climb)
    return ran


def tuned(slots=200, **settings):
    task = Task.of("MultihopCellEnergy-v2", {"load_range_mbps": None} | settings, slots)
    return rule_tuning.tune_on_the_spot(load("timer", task.env_id), task).light_urgency


def test_tuning_is_kept_by_settings_and_by_the_content_of_files(searches, walk):
    assert [tuned(), tuned(), tuned(users=9), tuned(50), tuned()] == [
        1 / n for n in (3, 3, 4, 5, 3)
    ]
    assert tuned(trace=walk()) == tuned(trace=walk(name="copy.csv")) != tuned(trace=walk(speed=1))
    assert tuned(reward="math:fsum") != tuned(reward="math:fsum")


def test_another_version_tunes_again(searches, monkeypatch):
    first = tuned()
    monkeypatch.setattr("mhgym_agents.evaluation.tuning_cache._code_version", lambda: {})
    assert tuned() != first


def test_a_damaged_or_unwritable_cache_only_costs_time(searches, tmp_path, monkeypatch):
    tuned()
    (file,) = (tmp_path / "cache").rglob("*.json")
    edited = file.read_bytes().replace(b"0.3333", b"0.4333")
    for count, content in enumerate([b"", b"[]", b"\xff\xfe\0", b'{"found": 1}', edited], 4):
        file.write_bytes(content)
        assert tuned() == tuned() == 1 / count
    monkeypatch.setenv("MHGYM_CACHE_DIR", os.fspath(file))
    assert tuned() != tuned()


def test_a_second_comparison_searches_no_more_and_gives_the_same(searches, monkeypatch):
    options = {"config": {"users": 3, "backhaul_mbps": 1}, **SHORT}
    first = compare("static", CELL, **options)
    monkeypatch.setattr(tuning, "search", lambda *_: pytest.fail("it searched again"))
    assert compare("static", CELL, **options) == first
