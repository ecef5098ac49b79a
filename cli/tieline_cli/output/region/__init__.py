"""A region's answers, as tables and plots."""
