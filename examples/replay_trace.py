"""Replay a mobility trace. Run `python replay_trace.py [FILE]`."""

import sys

import mhgym.traces
import mhgym_agents

path = sys.argv[1] if len(sys.argv) > 1 else mhgym.traces.EXAMPLE
trace = mhgym.traces.read(path)
print(f"{len(trace.positions(60.0))} of {len(trace.ids)} users are present after a minute")

config = {"trace": path, "trace_seconds_per_slot": 2.0}
print(
    mhgym_agents.compare(["table1", "static", "ppo"], "MultihopCell-v2", config=config, episodes=5)
)
