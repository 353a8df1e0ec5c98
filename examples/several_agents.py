"""Four transmitters, each deciding from its own observation. It needs the multiagent extra."""

from mhgym.multiagent import parallel_env

LOWER, HOLD, RAISE = range(3)


def decide(agent, observation):
    q, _, k, *_ = observation  # it begins with the Q of the agent's two routes, and its own k
    if agent.startswith("relay"):
        return LOWER  # forward nothing to the other relay
    return LOWER if q > 0.9 and k > 0.2 else RAISE if k < 0.35 else HOLD


env = parallel_env(scenario="MultihopCell-v2")
observations, _ = env.reset(seed=0)
throughput = []
while env.agents:
    actions = {agent: decide(agent, observations[agent]) for agent in env.agents}
    observations, rewards, *_ = env.step(actions)
    throughput.append(rewards["bs_1"])
print(
    f"{sum(throughput) / len(throughput):.1f} Mb/s; the global state has {env.state().size} numbers"
)
