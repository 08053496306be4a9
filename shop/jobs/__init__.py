"""What there is to plan: a job list on a shop, with its orders and the events that befall it."""
