"""The published schemas of the messages."""
