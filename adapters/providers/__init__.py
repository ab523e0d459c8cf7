"""The providers that come with TripICS."""
