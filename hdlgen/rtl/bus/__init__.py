"""The registers behind an AXI4-Lite slave, which steer a core in place of its side ports."""
