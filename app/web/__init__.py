"""The workbench: the door for a browser. Its routes are private."""
