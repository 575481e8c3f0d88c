"""What people read: datasheets and reports."""
