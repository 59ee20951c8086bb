"""Groups chosen for the channel.

The planner starts with the answer of `solve`. It then puts all wanted terms into new groups, solves
the paper's problem on those, and repeats, each time favouring the terms that were just served. It
keeps the best plan, and of equal ones the shortest. With floors or a utility, all but small cases
use quick rules for the new groups in place of a search. There are two ways to form the groups.

- Align applies if some users store the same descriptors, and so form a class. For each descriptor,
  the users of a class queue by capacity. The n-th users of the queues then take the places of their
  classes in the scheme's own group. The queues are lined up at their slowest favoured user, since
  slow users should share their long codewords. It runs three times.
- First fit suits any placement. Users take turns, first with their favoured terms and from the
  slowest. A user joins the slowest group that it can, with the descriptor that leaves the group
  open to most of the next users. It runs up to eight times, but less often once the users times the
  wanted terms pass 2·10⁶, and not at all past 1.6·10⁷.

For the bound, note that a codeword has at most one term for each class. Beside a given term, those
are classes that store its descriptor, and have a user who is fast enough. So each term costs at
least a certain share of a codeword's time, and no plan beats the cheapest terms that fit.
"""
