"""What a channel does to packets: who hears what, and how long that takes."""
