"""The outside world: providers, places and exchange rates."""
