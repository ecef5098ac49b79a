"""Many scenarios on one set of services: ties open, coordinated and central, compared."""
