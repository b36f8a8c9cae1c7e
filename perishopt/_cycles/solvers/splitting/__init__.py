"""Splits a model into smooth cases: by its disjuncts, its logic, its Expr_if, its SOS and its domains."""
