"""One function for each command, with a typed result. They print nothing."""
