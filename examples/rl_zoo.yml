# Settings for RL Zoo's PPO. docs/own-models.md has the commands.
MultihopCell-v2:
  policy: MlpPolicy
  n_timesteps: 200000
  n_envs: 16
  n_steps: 64
  batch_size: 256
  n_epochs: 4
  gamma: 0.9
  gae_lambda: 0.8
  learning_rate: lin_0.0015
  normalize: true
  frame_stack: 2
  env_wrapper:
    - gymnasium.wrappers.TimeAwareObservation: {normalize_time: true}
