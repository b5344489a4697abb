"""The forms of a transfer function (roots, sections, responses), which every design uses."""
