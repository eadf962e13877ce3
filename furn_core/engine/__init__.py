"""The step that every trial takes, run over batches of trials, and the workers that run the batches."""
