"""A Line in, a frozen result out. Nothing here prints."""
