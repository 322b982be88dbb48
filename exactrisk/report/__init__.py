"""What people read: terminal text, CSV and HTML pages."""
