"""Turn an operator's files into documents. Readers take bytes and report all faults at once."""
