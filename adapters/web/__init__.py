"""What providers on the web share: limits, retries, a circuit breaker and a cache."""
