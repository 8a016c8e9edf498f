"""Groups, their sectors, and exact twirls and scores. No circuits."""
