"""Tables and pictures of a problem, and the escaping that all output shares."""
