"""What two or more topics need. Internal: import from the modules, not from here."""
