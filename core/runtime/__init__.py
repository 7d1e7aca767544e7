"""What long work runs on: compiled kernels, cores and clusters, progress and cancellation."""
