"""The planner role: bundles in, results out, solved in processes of their own."""
