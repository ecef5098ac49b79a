"""The coordinator's storage. Each module owns the transactions on its subject."""
