"""A whole cell in processes of its own, for the fault campaign and the soak."""
