"""What a group's circuits cost. They are built, counted or compiled, and nothing runs."""
