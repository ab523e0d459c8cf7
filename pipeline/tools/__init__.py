"""Tools for operators. They read outside any consumer group."""
