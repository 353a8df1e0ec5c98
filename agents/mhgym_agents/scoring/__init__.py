"""The benchmark: four fixed tasks, and one score. `compare` runs the episodes."""
