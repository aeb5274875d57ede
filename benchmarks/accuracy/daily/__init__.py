"""The daily model on simulated and real campaigns."""
