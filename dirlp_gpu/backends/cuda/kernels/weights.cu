// Link weights, and what the bounds need to know of each node. `look_ahead` runs after the other two.
//
// a and b are A * diag(log g) * A and its transpose, masked by the links: see pairs.cu. Work is dealt by
// link, not by node, so a hub's links spread over the whole grid.

DEVICE i64 degree(const Terms& terms, u32 node) { return length(terms.first, node) + length(terms.into, node); }
DEVICE double width(const Terms& terms, u32 node) { return terms.source_term[node] + terms.target_term[node]; }

// With a negative `widest`, links between two hubs get their rough weight. Otherwise only those are weighed again,
// if either end is no wider than that: terms.py says why the others cannot matter.
KERNEL weigh_links(Terms terms, i64 nodes, i64 links, i64 hub_degree, double widest) {
  FOR_WARPS(thread, links * TEAM) {
    i64 link = thread / TEAM;
    bool live = link < links;
    u32 i = live ? (u32)segment_of(terms.first.start, 0, nodes, link) : 0, j = live ? terms.first.nodes[link] : 0;
    bool costly = live && least(degree(terms, i), degree(terms, j)) > hub_degree;
    if (widest >= 0) live = costly && fmin(width(terms, i), width(terms, j)) <= widest;
    double stretch = 1;
    if (terms.with_eta) {
      bool exact = live && (widest >= 0 || !costly);  // otherwise a = b = 1, and the stretch is 2
      double a = product_of(meet(terms, i, j, exact, false), terms.unit);
      stretch = 2 / (1 + eta_of(a, product_of(meet(terms, j, i, exact, false), terms.unit)));
    }
    if (live && thread % TEAM == 0) terms.weights[link] = (terms.source_term[i] + terms.target_term[j]) * stretch;
  }
}

DEVICE double product_over(const Terms& terms, const Lists& lists, u32 node) {
  u64 sum = 0;
  for (i64 place = lists.start[node] + (threadIdx.x & 31); place < lists.start[node + 1]; place += 32)
    sum += terms.value[lists.nodes[place]];
  return product_of(team_sum(sum, 32), terms.unit);
}

// A warp for each node.
KERNEL describe_ends(Terms terms, i64 nodes) {
  FOR_EACH(thread, nodes * 32) {
    u32 node = (u32)(thread / 32);
    double in = terms.with_eta ? product_over(terms, terms.into, node) : 1.0;
    double out = terms.with_eta ? product_over(terms, terms.first, node) : 1.0;
    if (thread % 32) continue;
    terms.least_in[node] = in;
    terms.least_out[node] = out;
  }
}

// The bits of a float that is not negative rise with its value.
DEVICE double warp_max(double value) {
  return __longlong_as_double((i64)team_max((u64)__double_as_longlong(value), 32));
}

// A warp for each node.
KERNEL look_ahead(Terms terms, i64 nodes) {
  FOR_EACH(thread, nodes * 32) {
    u32 v = (u32)(thread / 32);
    double excess = infinity(), term = 0, eta = 0;
    for (i64 link = terms.first.start[v] + thread % 32; link < terms.first.start[v + 1]; link += 32) {
      u32 j = terms.first.nodes[link];
      excess = fmin(excess, terms.weights[link] - terms.target_term[j]);
      term = fmax(term, terms.target_term[j]);
      eta = fmax(eta, most_eta(terms, j));
    }
    excess = distance_of(team_max(nearness(excess), 32));
    term = warp_max(term);
    eta = warp_max(eta);
    if (thread % 32) continue;
    terms.excess[v] = excess;
    terms.ahead_term[v] = term;
    terms.ahead_eta[v] = eta;
  }
}
