"""What the commands share. Nothing here is public."""
