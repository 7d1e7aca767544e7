"""The JSON that commands print. Its keys are public, and the contract tests hold them still."""
