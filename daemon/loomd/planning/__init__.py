"""From the shop state to the solver and back: repair, warm start, policy, verification."""
