"""Each use case, once. A service takes a typed request and a Context, and returns a typed result.

The doors parse, call one service and present what it returns. Nothing here prints.
"""
