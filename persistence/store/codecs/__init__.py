"""The stored formats. They name every key themselves, so that values can change and these not.

A reader must go on accepting what every release has written.
"""
