"""The paper's experiments, with the exact planner and CP-SAT beside them."""
