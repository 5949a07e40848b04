"""What is done about each kind of damage. The methods choose among these."""
