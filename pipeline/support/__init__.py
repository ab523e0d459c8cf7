"""What any process needs: tasks, SQLite, logs, metrics and health routes."""
