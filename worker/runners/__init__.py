"""What runs fits: an attempt, the dispatcher, Celery and the embedded child."""
