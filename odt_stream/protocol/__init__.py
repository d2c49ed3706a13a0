"""What agents say to each other, on which topic, and when."""
