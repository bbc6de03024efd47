"""A web page for the screen beside the cell. It runs in a process of its own."""
