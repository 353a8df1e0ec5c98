"""What the reader of a score must be told of the policies and their environment."""

from collections.abc import Iterable, Iterator

from mhgym_agents import compat
from mhgym_agents.adapters import ExternalPolicy
from mhgym_agents.evaluation.file_digests import changed_files
from mhgym_agents.evaluation.pooling import PolicyGroup
from mhgym_agents.policies.combined import Combined, named_parts
from mhgym_agents.policies.interface import Policy
from mhgym_agents.policies.planners import Lookahead, Oracle
from mhgym_agents.policies.rules import Static
from mhgym_agents.policies.sleep_modes import other_modes_note
from mhgym_agents.policies.task import Task, differences
from mhgym_agents.policies.tunable import TunableRule


def policy_notes(task: Task, groups: Iterable[PolicyGroup]) -> list[str]:
    """Notes on policies that were made for something else, on the settings, and on the rest."""
    rows = [(name, policy) for name, policies in groups for policy in policies]
    named = [part for row in rows for part in named_parts(*row)]
    once = {id(policy): (name, policy) for name, policy in reversed(named)}
    named = [each for each in named if once[id(each[1])][0] == each[0]]
    notes = [note for name, policy in named for note in _made_elsewhere(name, policy, task)]
    if not compat.is_v0(task.environment) and task.changes:
        notes.append(f"The episodes are those of {task}.")
    notes += [note for name, policy in named for note in _remarks(name, policy, task)]
    notes += [note for name, policy in rows for note in _unused_moves(name, policy, task)]
    return list(dict.fromkeys(notes))


def _unused_moves(name: str, policy: Policy, task: Task) -> Iterator[str]:
    """What an A+B leaves out although its name may suggest it."""
    if not isinstance(policy, Combined):
        return
    (first, second), a = policy.parts, policy.names[0]
    others = [block for block in task.description.action_blocks if block != "k"]
    if not others:
        yield f"{task.env_id} has no moves but those of k, so {name} is the same as {a}."
    for block in others:
        if block in (first.writes or ()) and block not in (second.writes or ()):
            yield f"{name} takes only k from {a}, so {a}'s moves of {block} are not used."


def _made_elsewhere(name: str, policy: Policy, task: Task) -> Iterator[str]:
    origin, constant = policy.trained_on, isinstance(policy, Static)
    if origin is None:
        return
    verb = "tuned" if isinstance(policy, Static | TunableRule) else "trained"
    for setting, path in changed_files(origin, task).items():
        yield (
            f"{name} was {verb} on the {setting.replace('_', ' ')} {path}, which has changed "
            "since. It is scored on what the file holds now."
        )
    same_id = origin.env_id == task.env_id
    # A constant k does not care which version observes the same cell.
    alike = same_id or (constant and origin.network == task.network)
    if differences(origin.config, task.config) or not alike:
        here = "these settings" if same_id else task.env_id
        yield f"{name} was {verb} on {origin}, not on {here}."
        if verb == "trained" and (note := other_modes_note(name, origin.config, task.config)):
            yield note
    for setting, function in origin.unusable_functions.items():
        if setting not in task.functions:
            cause, way_out = "a policy file never imports code", f"--set {setting}={function}"
            if function.startswith("<"):
                cause, way_out = "it could not be stored", f"config={{'{setting}': ...}}"
            yield f"{name}'s {setting} {function} is not used, as {cause}; give it with {way_out}."


def _remarks(name: str, policy: Policy, task: Task) -> Iterator[str]:
    yield from policy.score_notes
    if task.guessed and isinstance(policy, ExternalPolicy) and policy.trained_on is None:
        yield (
            f"{name} does not record its scenario, and is scored on {task.env_id}; name one with "
            "--env."
        )
    if isinstance(policy, Lookahead | Oracle) and "solver" in task.functions:
        yield (
            f"{name} plans with the heuristic, and is then served by {task.functions['solver']}, "
            "so it may not be the best for that solver."
        )
