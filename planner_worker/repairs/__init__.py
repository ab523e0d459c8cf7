"""Why there is no plan, and what to change."""
