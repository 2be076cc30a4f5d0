"""The formulas: numbers in, numbers out, broadcasting over numpy arrays.

Times are minutes and counts are trains a day in one direction, unless a name says otherwise.
They are documented in docs/api.md. Each module holds one model:

- `bounds`: what a track, a platform or a terminus can take
- `gaps`: the distribution of gaps between trains
- `double_track`: headway, saturation, waits, regular patterns
- `overtaking`: catching up, and shared loops
- `single_track`: crossing, waits, overtaking loops
- `nclass`: any number of classes
- `optimum`: the traffic that does the most transport work
- `tidal`: rush-hour schemes that borrow the outbound track
"""
