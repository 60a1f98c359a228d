"""Playing, recording and storing one episode."""
