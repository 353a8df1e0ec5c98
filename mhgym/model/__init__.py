"""The paper's system, compiled: a module for each idea, and the batch that drives them."""
