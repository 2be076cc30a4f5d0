"""How far apart loops may be, and what to build to carry more."""
