"""What long runs share: progress, files written whole, checkpoints and remote workers."""
