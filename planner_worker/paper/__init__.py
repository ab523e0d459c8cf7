"""The planners of the paper."""
