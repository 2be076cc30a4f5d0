"""Results as tables, JSON, CSV, Markdown, pictures and pages. Nothing here computes."""
