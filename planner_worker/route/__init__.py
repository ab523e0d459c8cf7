"""The route search over a layered network. It knows nothing of offers."""
