"""Marks duplicates by the rule of Picard's MarkDuplicates.

marker      runs the steps below for one file
templates   a row for each template: its 5' ends, library, score, UMI and place on the flow cell
ends        those rows as entries to be sorted by 5' end: pairs, and fragments
sets        finds the duplicates among the templates at each 5' end
marks       two bits for each template, and the flags and tags that follow from them
umis, optical, libraries, metrics
"""
