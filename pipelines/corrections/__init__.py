"""What the user has corrected and checked: its file, and its effect on the automatic result."""
