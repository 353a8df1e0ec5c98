"""Scoring policies, in one direction: resolve what the user named, run it, and summarise.

`resolving` makes an `EvaluationPlan` for each environment, with the help of `specs`, `tasks`,
`pooling` and `notes`. `comparison` runs the plans through `rollout`, and `summary` makes the rows.
`pairing` pairs them with a named row or with `stored` results.
"""
