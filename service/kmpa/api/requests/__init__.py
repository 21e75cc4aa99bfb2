"""Reading a request: its key, its body and its limits."""
