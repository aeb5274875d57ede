"""What a service loses when its parts die or stall."""
