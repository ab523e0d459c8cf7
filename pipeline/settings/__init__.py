"""The settings of all roles."""
