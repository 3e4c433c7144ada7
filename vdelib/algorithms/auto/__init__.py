"""`auto`, which we recommend for a user's own problem, and its steps."""
