"""Makes `python -m service` run the command line."""

from service.cli import main

# The guard is needed because a spawned worker process imports this module again.
if __name__ == "__main__":
    main()
