"""A core as word-level operations, and the passes that decide when each is done."""
