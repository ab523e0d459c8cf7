"""The offer collector: query in, bundle out."""
