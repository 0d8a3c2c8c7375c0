"""Methods of other papers, which the four compare themselves with."""
