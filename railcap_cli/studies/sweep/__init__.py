"""What-if tables: capacity for every combination of some values."""
