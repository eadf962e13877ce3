"""The calculator: limits, eigenvalues, limiting variances, and means and SDs at the trial's own size."""
