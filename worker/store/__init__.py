"""What is stored: tables, connections, every change of a job, keys and arrays."""
