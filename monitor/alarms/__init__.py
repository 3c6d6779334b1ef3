"""Alarms: what stands, what silences it, and who has been told.

People are told unless a valid record says otherwise, so a case that nobody thought of sends one message too many
and never one too few. There are three kinds of record, and none of this package does I/O.

occurrences    one stretch of time for which a rule finds its cause, which follows from the readings
suppressions   an acknowledgement, a shelf, an accepted level, an outage or a quiet import, with what it covered
deliveries     what one receiver was last told about one occurrence

    due = standing occurrences x the receivers of their present site - valid suppressions - deliveries
"""
