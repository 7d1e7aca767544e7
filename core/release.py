"""The release number, stored with every result."""

RELEASE = "0.1.0"
