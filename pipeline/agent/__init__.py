"""The Trip Agent: the HTTP API and the web page."""
