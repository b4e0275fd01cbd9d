"""Reads the alleles of VCF and BCF files. `reader` runs the kernels of `records` and `genotypes`."""
