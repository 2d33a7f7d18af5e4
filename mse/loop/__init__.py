"""The closed loop on one block of replicates. It knows nothing of YAML, files or workers."""
