"""What providers share that must be asked search by search: which searches, in what order, and how many."""
