"""Playing policies on the same episodes, and reporting what differs."""
