"""Flights from Duffel, API v2."""
