"""What runs the model's slot: batches of state, threads, solvers in Python, and views of it all."""
