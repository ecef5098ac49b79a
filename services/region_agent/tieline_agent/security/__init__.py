"""What a region can exchange: answers for its own operator."""
