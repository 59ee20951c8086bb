"""Planning each interval by prices from a forecast.

Groups with the same members are pooled, so each member of a pool has a queue of terms, and any term
of one goes with any term of another. Each queue has a value for its terms, which starts at its
user's weight. In an interval the planner keeps sending the codeword that has most value for its
time, up to half of the shortest queue at once.

To set the values, it plays that rule on the forecast, and estimates how many terms of each queue
the time left will carry. A queue that would empty early loses value, and one that would not regains
it. It takes 20 such steps at first, and three more whenever the time left has fallen by a quarter.
The last interval goes to the exact solver, so one interval gives the QoE of `solve`.
"""
