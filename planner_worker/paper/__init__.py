"""The paper's problems and planners, and trips in the paper's form."""
