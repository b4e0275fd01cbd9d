"""What preparing a library adds to its reads, and is not genome: primers, adapters and poly-G.

tails, tail_checks, adapter_learning   adapters and poly-G, before and after mapping
primers, primer_*                      the primers of amplicons, after mapping
cuts                                   cuts an alignment down to an interval of the reference
"""
