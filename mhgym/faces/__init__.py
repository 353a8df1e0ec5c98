"""The parts that `env`, `vector` and `multiagent` are made of."""
