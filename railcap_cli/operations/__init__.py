"""The one statement of the operating rules. Checking, building, delay and the formulas read it.

A `Railway` is a line compiled into tracks and least times. `Journeys` lays trains over it as
events. `Rules` says what must hold between those events, and `breaches` finds where given times
fail to.
"""
