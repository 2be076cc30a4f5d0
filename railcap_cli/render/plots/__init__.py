"""Pictures. Importing a module here loads matplotlib, so do it only to draw."""
