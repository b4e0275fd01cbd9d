"""Made-up genomes and reads, for the fuzzer and the tests. A seed gives the same bases everywhere."""
