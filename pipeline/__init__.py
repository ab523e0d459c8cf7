"""The bus, the stages that run on it, and the command line."""
