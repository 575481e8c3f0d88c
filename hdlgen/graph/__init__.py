"""The signal-flow graph that every structure is written as, and its linear algebra."""
