"""The planners of the paper, and an exact one for the problems that its generator makes."""
