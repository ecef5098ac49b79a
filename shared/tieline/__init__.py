"""What every party may know: messages, errors, the LP wrapper, service plumbing and clients."""
