"""What the data says beyond the bill: projections, leaks, and the effect of new rates."""
