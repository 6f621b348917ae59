"""The web port, served by a follower."""
