"""Training with Stable-Baselines3: one run, or a sweep of many."""
