"""What people and programs speak to: the HTTP API, the upload reader, the report and the CLI."""
