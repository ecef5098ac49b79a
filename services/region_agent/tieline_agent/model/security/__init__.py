"""What the loss of one branch or tie does to a region, and the limits that follow from it."""
