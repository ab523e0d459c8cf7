"""Putting the parts together: for one query, or as long-running roles."""
