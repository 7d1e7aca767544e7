"""Long work, in processes of its own, so that no page waits and no crash ends the server."""
