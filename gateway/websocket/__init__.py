"""The websocket port, served by a follower."""
