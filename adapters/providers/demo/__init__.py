"""Invented offers, for trying TripICS without a provider."""
