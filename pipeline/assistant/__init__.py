"""The front for assistants: a server of the Model Context Protocol."""
