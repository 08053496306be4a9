"""What a shop is made of: its machines, job types, setups, shifts and maintenance."""
