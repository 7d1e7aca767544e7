"""The default method: a compiled taboo search over sets of modules. See docs/model.md."""
