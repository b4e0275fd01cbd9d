"""What preparing a library adds to its reads, and is not genome: primers and adapters."""
