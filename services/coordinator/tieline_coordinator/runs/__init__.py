"""A run's life: queue, choose the horizon, collect and solve, offer and decide."""
