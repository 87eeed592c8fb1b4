"""What all methods run on: records, progress, files, checkpoints and remote workers."""
