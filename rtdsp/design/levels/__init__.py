"""Level measurement, and the gain curves of dynamics processors."""
