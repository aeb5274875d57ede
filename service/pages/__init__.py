"""What people see: the report, the front page, their templates, styles and wording."""
