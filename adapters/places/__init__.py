"""Cities, airports, coasts and the distances between them."""
