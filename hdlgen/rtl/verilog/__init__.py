"""Writes an Amaranth design as Verilog-2005 that an engineer can review.

Amaranth's own back end goes through Yosys, which gives every operator an anonymous wire, draws
width warnings, and words its output differently from build to build. This writer keeps the
design's names, expressions and comments. It covers the part of the language that the cores use,
and raises NotImplementedError for the rest. Only this package reads Amaranth's syntax tree.
"""
