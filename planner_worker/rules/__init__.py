"""The rules of a trip, each in one place. Planners, repairs and the collector use them; the checker repeats them."""
