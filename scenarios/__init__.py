"""The examples that `modfolio init --example` copies."""
