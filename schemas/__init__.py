"""The ontology and the messages."""
