"""MATPOWER cases, as `.m` or `.mat`. `network` gives the fields their meaning."""
