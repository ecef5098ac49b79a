"""A run's life: queue, choose the horizon, collect and solve in rounds, offer and decide."""
