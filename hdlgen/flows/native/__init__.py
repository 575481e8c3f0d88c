"""Long recordings at the speed of compiled code."""
