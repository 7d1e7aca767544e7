"""Folds over events. A live run and a replay use the same ones."""
