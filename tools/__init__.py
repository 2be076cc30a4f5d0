"""Programs for working on railcap. None of them is installed with it."""
