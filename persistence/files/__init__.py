"""Folders, workbooks and order exports, read tolerantly and written cleanly."""
