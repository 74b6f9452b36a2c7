multi_step: recursion
