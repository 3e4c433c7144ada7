"""Other authors' adaptive DEs, a file for each, and the steps that they share."""
