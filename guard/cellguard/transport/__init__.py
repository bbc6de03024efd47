"""How messages travel: payloads, sockets, keys, and the age of what arrives."""
