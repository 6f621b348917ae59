"""JSON-RPC over HTTP, apart from any one API: declared methods, ordering, framing and sockets."""
