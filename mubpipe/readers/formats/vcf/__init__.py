"""Private. VCF: its header, each caller's counts and marks, and the records."""

from mubpipe.readers.formats.vcf._reader import is_vcf as is_vcf, read_vcf as read_vcf
