"""One module for each family of groups that has circuits better than dense synthesis."""
