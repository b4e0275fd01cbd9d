"""Takes the reads near a region out of a file, realigns them, and tallies their alleles."""

import re
from functools import lru_cache
from pathlib import Path

import pysam

from mapper.alleles.site import Site
from mapper.alleles.tally import Allele, Tally
from mapper.alleles.walks import Walk, blocks_of, walk
from mapper.io.bam.layout import NO_QUALITY
from mapper.io.bam.reader import BamFile
from mapper.io.samtools.reference import check_contigs
from mapper.io.samtools.sources import as_file, copy_as_bam, is_cram
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.output_file import OutputFile, index_names
from mapper.postprocess.realignment import realigning
from mapper.postprocess.sorting.budget import memory_budget
from mapper.postprocess.writing import writing
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.streams import display_name

MAX_MEMORY = 256 << 20  # for sorting: counting takes far longer than reading temporary files
_LEFT_OUT = pysam.FUNMAP | pysam.FSECONDARY | pysam.FQCFAIL | pysam.FSUPPLEMENTARY
_PART = re.compile(r"(.+?),(\d+),([+-]),((?:\d+[MIDNSHP=X])+),[^;]*;?")  # a name may hold , and ;


def count_site(site: Site, alignments: Path, min_mapq: int, temp: TempFolder) -> list[Allele]:
    realigned = temp.new_file()
    nearby = _extract(site, alignments, min_mapq, temp)
    memory = min(memory_budget(None), MAX_MEMORY)
    with (
        realigning([nearby], memory, temp) as (result,),
        writing(OutputFile(realigned, "bam", 1), temp) as write,
    ):
        write(result.store.header, result.store)

    @lru_cache(maxsize=4096)  # most reads of an amplicon are copies
    def walk_of(bases: str, cigar: str, position: int, parts: str, reverse: bool) -> Walk | None:
        unstored = int(found[1]) if (found := re.match(r"(\d+)H", cigar)) else 0
        others = [
            blocks_of(part, int(start) - 1, unstored)
            for contig, start, strand, part in _PART.findall(parts)
            if contig == site.contig and (strand == "-") == reverse
        ]
        blocks = blocks_of(cigar, position, unstored)
        return walk(site, bases, blocks, [part for part in others if part], reverse) if blocks else None

    tally = Tally(site)
    with temp.progress("Counting"), pysam.AlignmentFile(str(realigned)) as file:
        for record in file:
            bases, parts = record.query_sequence, str(record.get_tag("SA")) if record.has_tag("SA") else ""
            if bases and "=" not in bases and (parts or _is_near(site, record)):
                cigar = record.cigarstring or ""
                if found := walk_of(bases, cigar, record.reference_start, parts, record.is_reverse):
                    tally.add(found, bases, bytes(record.query_qualities or [NO_QUALITY] * len(bases)))
    return tally.alleles()


def _is_near(site: Site, record: pysam.AlignedSegment) -> bool:
    """Whether it overlaps the region, or has a clipped end that might lie across it."""
    is_clipped = record.query_alignment_length < record.query_length
    return is_clipped or (record.reference_start < site.end and (record.reference_end or 0) > site.start)


def _extract(site: Site, alignments: Path, min_mapq: int, temp: TempFolder) -> Path:
    """Copies the primary records near the site to a BAM file. Without an index, the whole input is read."""
    name, path = display_name(str(alignments)), as_file(alignments, temp)
    selection = _selection(site, temp)
    index = _index_of(path) if "-L" in selection else None
    options = [*selection, "-F", str(_LEFT_OUT), "-q", str(min_mapq)]
    with temp.progress("Reading"):
        nearby = copy_as_bam(path, name, temp, *options, index=index, contig=site.contig)
    with BamFile(nearby, name) as file:
        check_contigs(file.header, name, temp.reference)
        if site.contig not in dict(file.header.contigs):
            raise SeedmapError(f"the region's contig {site.contig!r} is not in {name}")
    return nearby


def _selection(site: Site, temp: TempFolder) -> list[str]:
    """The options with which samtools view keeps the records near the site."""
    if site.contig.startswith("#"):  # in BED, that would be a comment
        contig = re.sub(r'["\\]', r"\\\g<0>", site.contig)
        return ["-e", f'rname == "{contig}" && endpos > {site.origin} && pos <= {site.limit}']
    regions = temp.new_file(".bed")
    regions.write_text(f"{site.contig}\t{site.origin}\t{site.limit}\n", encoding="utf-8")
    return ["-L", regions.name]


def _index_of(path: Path) -> Path | None:
    """The file's index, unless it is older than the file, and so may be stale."""
    for index in index_names(path, "cram" if is_cram(path) else "bam"):
        if index.is_file() and index.stat().st_mtime >= path.stat().st_mtime:
            return index
    return None
