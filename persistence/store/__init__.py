"""The SQL store, on SQLite or PostgreSQL. Only its views are public."""
