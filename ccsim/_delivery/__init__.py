"""One live delivery: the server, the users, and the check of what they hold."""
