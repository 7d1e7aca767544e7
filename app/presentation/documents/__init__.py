"""The JSON that commands print. Its keys are public, so each is named here and nowhere else."""
