"""The kinds of record inside results, by question. A test holds each to the JSON."""
