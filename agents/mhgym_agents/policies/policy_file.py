"""The policy file: a NumPy .npz of plain arrays and a JSON header, with no pickle."""

import json
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from mhgym.support import PathLike, atomic_path
from mhgym_agents.output import formats
from mhgym_agents.policies.blocks import describe_blocks
from mhgym_agents.policies.mlp import MlpPolicy
from mhgym_agents.policies.registry import BUILT_IN
from mhgym_agents.policies.rules import Static
from mhgym_agents.policies.task import Task
from mhgym_agents.policies.tunable import TunableRule

StoredPolicy = MlpPolicy | Static | TunableRule
_SIMPLE = [each for each in BUILT_IN.values() if each.simple and not each.is_file]
_CLASSES = [each.policy_class(sleep_control=True) for each in _SIMPLE]
# The built-in rules that can be tuned and stored, by name.
RULES: dict[str, type[TunableRule]] = {
    rule.name: rule for rule in reversed(_CLASSES) if issubclass(rule, TunableRule)
}

_MAX_BYTES = 256 * 2**20  # when unpacked. The shipped policies take under a thousandth of this.


def write_policy(path: PathLike, policy: StoredPolicy, origin: dict[str, Any]) -> None:
    """Write a policy file. `origin` records how it was made, and never affects its actions."""
    header = formats.stamp("policy") | {"training": policy.training, "origin": origin}
    arrays: dict[str, Any]
    if isinstance(policy, Static):
        header["kind"] = "static"
        arrays = {"k": policy.k, "power_db": policy.power_db}
    elif isinstance(policy, TunableRule):
        header |= {"kind": "rule", "rule": policy.name, "parameters": policy.parameters}
        arrays = {}
    else:
        header |= {
            "kind": "mlp",
            "action_type": policy.trained_action_type,
            "activation": policy.activation,
            "squash": policy.squash,
            "observation_clip": policy.observation_clip,
            "layers": len(policy.layers),
            "observation_blocks": list(policy.own_blocks.observation_blocks),
            "action_blocks": list(policy.own_blocks.action_blocks),
            "observation_version": policy.own_blocks.observation_version,
        }
        arrays = {
            "observation_mean": policy.observation_mean,
            "observation_std": policy.observation_std,
        }
        for i, (weights, biases) in enumerate(policy.layers):
            arrays[f"weights_{i}"] = weights.astype(np.float32)
            arrays[f"biases_{i}"] = biases.astype(np.float32)
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=json.dumps(header), **arrays)


def read_policy(path: Path) -> StoredPolicy:
    arrays = _read_arrays(path)
    if "header" not in arrays:
        raise ValueError(f"{path} is not an mhgym policy file: it has no header")
    header = formats.parse("policy", str(arrays.pop("header")), path)
    try:
        policy = _build(header, {name: array.astype(np.float64) for name, array in arrays.items()})
        policy.trained_on = Task.from_dict(header.get("origin"))
        if header["training"] is not None:
            name, seed = header["training"]
            policy.training = (str(name), int(seed))
            if isinstance(policy, MlpPolicy):
                policy.stopped_at = _stopped_at(origin := header.get("origin") or {}, path)
                finished = origin.get("trained_steps") or origin.get("steps")
                policy.trained_steps = policy.stopped_at[0] if policy.stopped_at else finished
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it lacks {error}") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path} is no policy for this environment: {error}") from None
    return policy


def _stopped_at(origin: Any, path: Path) -> tuple[int, int] | None:
    """The steps done and planned, if the file is a checkpoint of an unfinished training."""
    if not isinstance(origin, dict) or origin.get("finished") or "steps" not in origin:
        return None
    folder = re.fullmatch(r"step-(\d{12})", path.resolve().parent.name)  # version 1 stored no steps
    done = int(origin.get("trained_steps") or (folder[1] if folder else origin["steps"]))
    return (done, int(origin["steps"])) if done < int(origin["steps"]) else None


def _read_arrays(path: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) <= _MAX_BYTES:
                return {
                    name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name))
                    for name in archive.namelist()
                }
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, MemoryError, RuntimeError):
        raise ValueError(f"{path} is cut off, or not an mhgym policy file") from None
    raise ValueError(f"{path} unpacks to more than a policy's limit of {_MAX_BYTES >> 20} MiB")


def _build(header: dict[str, Any], arrays: dict[str, Any]) -> StoredPolicy:
    if header["kind"] == "static":
        return Static(arrays["k"].tolist(), arrays.get("power_db", np.zeros(2)).tolist())
    if header["kind"] == "rule":
        parameters = {name: float(value) for name, value in dict(header["parameters"]).items()}
        if not np.isfinite(list(parameters.values())).all():
            raise ValueError("it holds NaN or infinity")
        return RULES[header["rule"]](**parameters)
    if header["kind"] != "mlp":
        raise ValueError(f"its kind is {header['kind']!r}")
    description = None  # before version 3, the numbers of inputs and outputs told the blocks
    if "observation_blocks" in header:
        description = describe_blocks(
            header["observation_blocks"], header["action_blocks"], header["observation_version"]
        )
    return MlpPolicy(
        observation_mean=arrays["observation_mean"],
        observation_std=arrays["observation_std"],
        observation_clip=float(header["observation_clip"]),
        layers=[(arrays[f"weights_{i}"], arrays[f"biases_{i}"]) for i in range(header["layers"])],
        activation=header["activation"],
        trained_action_type=header["action_type"],
        squash=bool(header["squash"]),
        description=description,
    )
