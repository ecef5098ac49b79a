"""The check of every result on the whole system's power flow, with a model of its own."""
