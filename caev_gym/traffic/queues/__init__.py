"""The `queues` model: single cars move through a queue on each link."""
