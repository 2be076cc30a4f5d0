"""Clock-face timetables: one cycle of trains, which repeats.

Read `problem` first, then `model`, which makes one program of `timing`, `orders`, `tracks` and
`termini`. `search` decides which programs to solve, and `building` and `spreading` draft what is
too large to solve whole. `day` lays a cycle over the operating day.
"""
