"""The limits of a line: `model` turns it into the formulas' parameters, `catalogue` lists what is
worked out from them, and `worked` holds the results for one use of its loops.
"""
