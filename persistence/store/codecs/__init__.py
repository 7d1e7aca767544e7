"""The stored formats. What every release has written must go on being read: see `released`."""
