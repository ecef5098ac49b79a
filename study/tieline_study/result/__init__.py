"""What comes of scheduling a case, and the folder that holds it."""
