"""The HTML report, and the wording that it shares with the terminal."""
