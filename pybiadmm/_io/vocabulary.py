"""What pipelines call things, and the layouts that are known by their header."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple


def _words(*patterns: str) -> Callable[[str], Any]:
    """Match a whole name, in any case, where a space stands for any or no separator."""
    whole = re.compile("|".join(patterns).replace(" ", r"[\W_]*"), re.IGNORECASE).fullmatch
    return lambda name: whole(name[:200])  # a long run of separators would take for ever


_RANK = "domain|superkingdom|kingdom|phylum|class|order|family|genus|species|strain"
_SAMPLE = "sample|subject|patient|specimen|donor|cell|barcode|run|mouse|animal|individual|site|well"
_FEATURE = (
    "z?otu|asv|sgb|feature|gene|probe|probe set|taxon|taxa|taxonomy|clade|lineage|transcript"
    "|protein|peptide|ensembl|entrez|refseq|uniprot|hugo|hgnc|mgi|symbol|pathway|function|ko|ec|cog"
    "|metabolite|compound|lipid|mirna|peak|cpg|locus|orf|yorf|sequence|target|tracking"
    "|gene family|protein group|assay|analyte"
)
_ID = "( (gene|id|name|symbol|accession|no|number|tag|version)s?)*"

NAMES_COLUMN = _words(
    r"#.*|(.*[\W_])?(ids?|names?)|unnamed: 0|index",
    "(row|sample|subject|patient|gene|probe|feature|otu|asv|taxon|taxa|clade|cell)s?"
    " (id|name|no|number)?s?",
    "entrez( gene)?( id)?",
)
SAMPLE_TITLE = _words(f"#? ({_SAMPLE})s?{_ID}")
FEATURE_TITLE = _words(
    f"#? ({_FEATURE}|phylum|family|genus|species)s?{_ID}", "id ref|hybridization ref|#name"
)
# In a long report, a prefix such as "PG." says what a column is about.
RUN_TITLES = [
    _words(f"([a-z]{{1,2}}\\.)?({title})")
    for title in (
        f"#? samples?{_ID}",
        "run( name)?",
        "(raw )?file( name)?",
        "(bio )?replicate( name)?",
    )
]
FOUND_TITLE = _words(
    f"([a-z]{{1,3}}\\.)?({_FEATURE}|molecule|precursor|"
    f"(peptide )?(modified |stripped )?sequence)s?{_ID}"
)
REPORTED = [
    _words(form.format(measure))
    for form in (r"([a-z]{{1,9}}\.)?(total |peak )?({})", r".{{0,40}}({})([\W_].*)?")
    for measure in ("(max )?lfq", "quantity", "area", "intensity|abundance")
]
VALUE_TITLE = _words(
    "value|(est |expected |raw )?counts?|n|reads|(relative )?abundance|expression|expr|intensity",
    "tpm|fpkm|cpm|num reads|npx|c[tq]",
)
# Columns that are annotations in any table.
ANNOTATION = _words(
    "(ncbi|clade)? tax(onomy)? id|entrez.*|taxonomy|consensus lineage|additional species"
)
# Columns that describe a row only if the rows are features: elsewhere a length is a measurement.
_PROPERTY = "|".join(
    (
        "chr(om(osome)?)?( name)?|seq names?|strand|(start|end|stop)( pos.*)?|pos(ition)?|width",
        "(exon|effective|eff|sequence|cds)? len(gth)?( kb| bp)?|gc( content| percent)?",
        "base mean.*|log2? (fc|fold change).*|fold change|lfc se|stat|log cpm|ave expr|lr",
        "(adj |detection )?[pq] val(ue)?( adj)?|p adj(ust(ed)?)?|fdr|dispersion|score|confidence",
        "description|definition|annotation|(bio)?type|distance to tss",
        "(m z|rt)(med|min|max)?|retention time.*|mass|charge|mol(ecular)? weight.*|mw|calc pi",
        "(#|n|num|number of|no of|unique) (unique |proteotypic )?"
        "(peptides|sequences|psms|aas|exons|peaks|proteins)|peptides|sequence coverage",
    )
)
OF_FEATURES = _words(
    f" (pg|row|average|(percentage )?gene|chrom|tx|transcript|contig|protein|peak)? ({_PROPERTY})"
    r"( [(\[][a-z%]{1,4})? ",
    f"({_RANK})|rank \\d|({_FEATURE}|external gene|ncbi gene)s?{_ID}|name|identifier|(row )?id",
    r"detection p val(ue)?\.\d+",
)
# What a title may say was measured in its sample. Of several, the first here is read.
MEASURES = (
    "(max )?lfq( intensity)?",
    "(avg )?(signal|beta)",
    "((read|raw|expected|est|tag) )?(?<!spectral.)(?<!unique.)counts?( in given bp)?|num reads",
    "tpm",
    "[fr]pkm|cpm",
    "(pg )?quantity|(relative )?abundances?|(peak )?(area|height)|intensity",
    "(bam|bw|bigwig|raw|mzml|cel)",
)
SIDE_MEASURE = (
    "detection p( val(ue)?)?|abs call|(bead )?std (err|dev)|(avg )?nbeads|conf (lo|hi)|cov(erage)?"
    r"|(unique |total )?spectral count|(?<=bam.)var|(?<=\()norm|normali[sz]ed|frac(tion)?"
)
_GROUP = "(sub)?(group|class|label|condition|treatment|batch)s?"
_DEPTH = "n (count|feature) (rna|sct|adt)|n (genes|counts)( by counts)?|(percent|pct counts) mt"
GROUP, DEPTH = _words(_GROUP), _words(_DEPTH)
# Rows or columns that describe the samples.
OF_SAMPLES = _words(
    f"#.*|eweight|eorder|aid|{_GROUP}|{_DEPTH}|(sub)?(type|category)s?",
    "sex|gender|age|time( point)?|day|dose|replicate|diagnosis|tissue|genotype|lib(rary)? size",
)
# Features that are a pipeline's account of what it could not assign.
SUMMARY = re.compile(
    r"_{0,2}(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
    r"|((READS_)?UNMAPPED|UNINTEGRATED|UNGROUPED)(\|.*)?"
).fullmatch
FALSE_FIND = _words(
    "([a-z] )?(is )?(reverse|decoy|(potential )?contaminant|only identified by site)"
)
TOTAL = _words("(grand|row|col(umn)?)? (totals?|sums?|means?|averages?)( (reads|counts?))?")

FEATURE_ID = re.compile(
    r"[0-9a-f]{32}|[ACGT]{40,}|ENS[A-Z]*[GTP]\d{6,}.*|\S+_(at|st)|([dkpcofgst]|D_\d)__.+|ILMN_\d+"
    r"|(?i:z?otu|asv|gene|probe|feature|taxon|protein|seq|peak|metabolite)([\W_]?\d+|:.+)"
    r"|FBgn\d+|WBGene\d+|AT[1-5CM]G\d{5}.*|[NX][MRP]_\d+.*|cg\d{8}|[a-z]{3}-(mir|miR|let)-.+"
    r"|K\d{5}|ko\d{5}|COG\d{4}|EC:.+|UniRef\d+_.+|.*PWY.*|[OPQ]\d[A-Z\d]{3}\d(;.*|-\d+)?"
    r"|(sp|tr)\|.+"
    r"|Y[A-P][LR]\d{3}[WC].*|chr\w+[:_-]\d+.*|[A-Z][\w-]*\|\d+|[A-Z]\w+([;|] ?\w[^;|]*){2,};?"
    r"|[A-Z][a-z]{3,}(us|um|a|es|er|is|as|io|ax|on|ix)[ _][a-z]{2,}.*"
).fullmatch
SAMPLE_ID = re.compile(
    rf"GSM\d+.*|[SED]R[RSX]\d+.*|SAM[NED]\w+|TCGA[-.].+|GTEX[-.].+|[ACGT]{{12,18}}([-_.].*)?"
    rf"|.+\.(?i:bam|sam|cel|fastq|fq|raw|mzml)(\.gz)?|(?i:{_SAMPLE}|cell line)([\W_]?\d+.*|:.+)"
    r"|(?i:.*rep(licate)?[\W_]?\d+|(ctrl|control|treat(ed)?|wt|mock|tumou?r|normal)[\W_]?\d.*)"
).fullmatch


def are_feature_ids(names: list[str]) -> bool:
    """Say whether most of these names are those of genes, taxa or the like."""
    spread = names[:: len(names) // 200 + 1]
    return sum(bool(FEATURE_ID(name[:500])) for name in spread) >= 0.75 * len(spread)


class Layout(NamedTuple):
    """A table that its header gives away."""

    kind: str
    header: str  # found in the header's names, joined by tabs
    features_in_rows: bool = True
    data: tuple[str, ...] = ()  # only the columns that match the first of these to match any
    aside: str = ""  # columns of numbers that are no data
    names: str = ""  # the column that names the rows, if it may not be the first
    placed: bool = False  # rows are named by their first three cells, as in chr1:100-200
    sample: str = ""  # whose one group is the sample's name in a column's title
    depth: str = ""  # only the rows with the greatest value in this column


LAYOUTS = (
    Layout("MetaPhlAn", r"^#?clade_name\t", aside="coverage|estimated_number_of_reads.*"),
    Layout("HUMAnN", r"^# ?(Pathway|Gene Family)[^\t]*\t"),
    Layout("Bracken", r"\ttaxonomy_lvl\t", data=(".*_num", "new_est_reads")),
    Layout("PCL or CDT", r"\tGWEIGHT\t", aside="GWEIGHT|GORDER", names="(?!GID$).*"),
    Layout(
        "mothur taxonomy summary",
        r"^taxlevel\trankID\ttaxon\t",
        aside="taxlevel|rankID|daughterlevels|total",
        names="taxon",
        depth="taxlevel",
    ),
    Layout(
        "MaxQuant",
        r"^Protein[ .]IDs\t.*[Ii]ntensity",
        data=(
            "LFQ.intensity..+",
            r"Reporter.intensity.corrected..+",
            r"Reporter.intensity.\d.*",
            "Intensity..+",
            "iBAQ.(?!peptides).+",
        ),
    ),
    Layout("FragPipe", r"\tProtein Probability\t", data=(".+ MaxLFQ Intensity", ".+ Intensity")),
    Layout(
        "MZmine",
        r"(^|\t)datafile:[^\t]+:(area|height)(\t|$)",
        data=("datafile:.+:area", "datafile:.+:height"),
        sample=r"datafile:(.+):\w+",
        names="id",
    ),
    Layout("Cufflinks", r"^tracking_id\t.*_FPKM", data=(".+_FPKM",)),
    Layout("NanoString", r"^Code.?Class\tName\t", names="Name"),
    Layout("miRDeep2", r"^#miRNA\tread_count\t", aside="read_count|total", names="#miRNA"),
    Layout(
        "genomic intervals",
        r"(?i)^\W*(chr(om(osome)?)?|seqnames)'?\t'?(chrom)?start'?\t'?(chrom)?(end|stop)'?\t",
        aside="Conc(_.+)?|Fold",
        placed=True,
    ),
    Layout("GEO", r"^ID_REF\t.*GSM\d", data=(r"GSM\d+",)),
    Layout(
        "QIIME 2 taxa by level",
        r"^index\t([dk]__|D_0__|Unassigned|Bacteria;|Archaea;)",
        features_in_rows=False,
        data=("([dk]__|D_0__|Unassigned|__|[^;]+;).*",),
    ),
)


def layout_of(names: list[str] | None) -> Layout | None:
    header = "\t".join(names or ())
    return next((layout for layout in LAYOUTS if re.search(layout.header, header)), None)
