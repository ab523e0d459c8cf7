"""The exact planner: it tabulates what each visit is worth at best, and searches routes under that bound."""
