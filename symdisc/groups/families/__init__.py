"""One module for each kind of group that a user can name or bring."""
