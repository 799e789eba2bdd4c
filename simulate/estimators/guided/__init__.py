"""Simulation guided by smaller chains that are solved at the user's numbers.

1. `causes` writes the failed condition as an `or` of causes. A failure belongs in equal shares to the causes
   that then hold, so the measure is a sum over them, and each replication pursues one.
2. `features` picks a few sums of variables that tell how near a cause is, and what its rates depend on.
   States that agree in them form a *cell*.
3. `aggregation` finds the cells that matter, and the mean rates between them. `chain` solves those rates for
   a value function h of the cell and the time left.
4. `paths` draws each transition in proportion to its rate times h. It splits a path whose weight times h has
   grown, and plays Russian roulette with one for which that has shrunk: the weight windows of neutron
   transport. A poor guide thus costs work, but causes no bias and no unbounded weight.
5. `design` decides what is simulated. The long run is read from a window of time after the chain has
   forgotten its start, so nothing waits for a return to the initial state.

Replications are independent, and `sampler` turns their scores into the measure by the delta method.
"""
