"""Checks a finished plan against the rules, one offer at a time.

It repeats the planner's rules on purpose, in plain dates and decimals, so that one mistake cannot hide in both.
"""
