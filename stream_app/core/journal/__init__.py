"""A component's inputs in time order. Its life is their fold, whatever order they came in.

    base | settled entries, mostly merged | checkpoint | exact entries | head

The three are the life as it stood at those places. An input in order is appended, and folded onto the head. Any other
is inserted, and the head is folded again from the checkpoint: or from the base, if the input lies before that.

Start at `entering`. `layout` has the journal itself, `folding` the fold, and `tidying` keeps it bounded.
"""
