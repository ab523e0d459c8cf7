"""Exchange rates, and estimates for offers without a price."""
